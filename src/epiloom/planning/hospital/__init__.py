"""What hospitals will need."""
