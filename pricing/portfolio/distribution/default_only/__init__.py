"""The engines for borrowers that either default with a fixed loss or lose nothing, with no stress."""
