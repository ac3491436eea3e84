"""The exact solver: a network simplex for any penalty. Start at `method.py`; docs/algorithms.md has the terms."""
