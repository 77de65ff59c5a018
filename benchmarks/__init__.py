"""Measurements against the targets. Run each with python -m benchmarks.NAME."""
