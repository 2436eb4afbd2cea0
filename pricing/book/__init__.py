"""A book of CDS on many names: its terms, its results and its pricer."""
