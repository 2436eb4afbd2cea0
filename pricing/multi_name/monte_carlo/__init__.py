"""The method `monte_carlo`: default times, and what the contracts pay on each path."""
