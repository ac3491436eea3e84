"""The benchmarking harness. Its public interface is the command line and the files that it writes."""

__all__: list[str] = []
