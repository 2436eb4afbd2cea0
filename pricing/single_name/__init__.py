"""Products on one reference entity, and the credit quotes that its curve is built from."""
