"""CDS indices as markets: their terms, the curves that their pool and quotes give, and the basis between the two."""
