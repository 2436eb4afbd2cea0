"""What quadrature and simulation have in common: their input, their results and the rules in time."""
