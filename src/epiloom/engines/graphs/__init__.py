"""Contact graphs and their statistics."""
