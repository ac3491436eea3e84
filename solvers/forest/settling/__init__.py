"""Settling: the exact optimum on a tree's own edges. It is the only place where the regularizers come in."""
