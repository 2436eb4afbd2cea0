"""Immutable discount and credit curves, and the rate quotes that discount curves are built from."""
