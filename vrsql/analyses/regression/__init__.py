"""Regression over simultaneous experiments."""
