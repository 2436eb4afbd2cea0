"""Benchmarks beside other pricing libraries: `python -m benchmarks [NAME ...]`."""
