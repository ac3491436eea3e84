"""The experiments of Sonthalia and Gilbert, arXiv:2012.03126. Each module's `run` returns an Outcome."""
