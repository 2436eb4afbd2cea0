"""Chooses a method for a pool's contracts, and turns their legs into prices, risk and diagnostics."""
