"""Exact exposure of flows in one currency, which is also the control variate of their simulation."""
