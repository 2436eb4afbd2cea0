"""Scripts that run inside a peer's own environment: JSON in on standard input, JSON out as the last line."""
