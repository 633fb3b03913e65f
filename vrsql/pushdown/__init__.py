"""Builds and runs the aggregate queries. The one home of each engine's quirks."""
