"""From curves to decisions: hospital demand, comparisons, plans and the vaccination game."""
