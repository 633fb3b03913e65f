"""The analysis of a randomised experiment."""
