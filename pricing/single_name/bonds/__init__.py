"""Bonds, floaters, amortising loans and credit-linked notes: terms, cash flows, models and spreads."""
