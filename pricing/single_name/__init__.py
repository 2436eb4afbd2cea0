"""Products on single names: CDS, indices, options, bonds, loans and firms."""
