"""The forecasters. Most give a central path, and get their intervals from their past errors."""
