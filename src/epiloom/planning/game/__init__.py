"""The vaccination game: its payoffs, equilibria and dynamics, alone or along an epidemic."""
