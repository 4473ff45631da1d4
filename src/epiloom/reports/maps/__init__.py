"""Maps of regions: boundaries, an equal-area projection, figures by week, and SVG."""
