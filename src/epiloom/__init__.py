"""Epidemic forecasts and what-if simulations."""
