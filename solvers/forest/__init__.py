"""The exact solver: an active-set method on the plan's forest. docs/algorithms.md explains it."""
