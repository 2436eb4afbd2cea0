"""Default swaps on a pool of names: tranches and nth-to-default baskets."""
