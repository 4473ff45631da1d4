"""The database, and getting data into it."""
