"""Interest rate swaps, their exposure in the one-factor Gaussian model, collateral and valuation adjustments."""
