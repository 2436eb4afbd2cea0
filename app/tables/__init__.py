"""Reads CSV and xlsx as people save them, with a reader for each kind of sheet."""
