"""Moments and the closed forms on them. NumPy and SciPy only."""
