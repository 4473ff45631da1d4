"""From reports back to the epidemic behind them."""
