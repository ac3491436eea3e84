"""Settling: the exact optimum on a tree's own edges. Pivots know nothing of the regularizers, and this does."""
