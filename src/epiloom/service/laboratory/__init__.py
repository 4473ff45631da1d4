"""The laboratory: scenarios from the web, their levers, their limits and their jobs."""
