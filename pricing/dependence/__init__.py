"""How defaults depend on each other: the one engine behind tranches, baskets and portfolio risk."""
