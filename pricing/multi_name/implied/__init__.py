"""The base and compound correlations that tranche quotes imply."""
