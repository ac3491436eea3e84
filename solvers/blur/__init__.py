"""Sinkhorn's method. Ours and each library's iterate at one blur ε, and one schedule brings them to the level."""
