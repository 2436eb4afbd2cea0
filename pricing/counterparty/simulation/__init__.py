"""The one simulation of exposure, for any trades and collateral. docs/methods/exposure.md has the formulas."""
