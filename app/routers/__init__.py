"""The function of each operation, which hands a validated request to the pricing core."""
