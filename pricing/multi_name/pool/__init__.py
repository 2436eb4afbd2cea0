"""A pool's names and curves, the payoffs written on it, and what a loss is worth on each leg."""
