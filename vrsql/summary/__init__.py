"""Moments per cell: what they describe, how they merge, and the table that stores them."""
