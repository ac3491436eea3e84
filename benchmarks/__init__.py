"""The asv suite (`suite`), and the speed targets (`python -m benchmarks.targets`)."""
