"""The cheapest measures that keep demand within capacity."""
