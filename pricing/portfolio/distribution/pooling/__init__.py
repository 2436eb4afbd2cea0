"""The approximation of many small borrowers by one gamma law, which Fourier inversion and simulation share."""
