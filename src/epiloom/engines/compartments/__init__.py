"""A disease as compartments and flows: differential equations, or whole people drawn at random."""
