"""From the tables users bring to Observations."""
