"""A run: its cases are worked through, here or on a cluster, and each result is stored as it comes."""
