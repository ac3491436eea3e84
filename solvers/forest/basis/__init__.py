"""The basis: the pairs that may carry flow, which form a forest. `trees` stores it, and `rehang` changes it."""
