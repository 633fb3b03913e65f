"""Each analysis: its spec, what it asks of pushdown, and its result."""
