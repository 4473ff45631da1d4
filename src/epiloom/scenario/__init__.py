"""What to simulate: a disease, a population and measures."""
