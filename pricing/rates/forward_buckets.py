"""The spans of time by which rate risk is reported, which are the same for a trade's value and for its CVA."""

from pricing.dates.terms import MAX_YEARS

RATE_BUCKET_ENDS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, float(MAX_YEARS))
"""In years. A bucket's shift raises the continuously compounded forward rates of every curve since the end before."""
