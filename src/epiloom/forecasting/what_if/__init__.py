"""From today's state: the forecast with new measures, and without them."""
