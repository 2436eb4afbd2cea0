"""Structural models: default risk from the value of a firm, its debt and its equity."""
