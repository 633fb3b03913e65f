"""From an exposure log and an event table to a row per unit."""
