"""Getting counts from the web."""
