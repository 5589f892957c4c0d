"""Benchmarks: each measures Rainstream and its yardstick in one run, and checks the results."""
