"""How libraries say that the memory of the host or of a device has run out."""

import re

OUT_OF_MEMORY = re.compile(
    r"MemoryError|bad_alloc"  # Python, torch on a GPU, CuPy and C++
    r"|RESOURCE_EXHAUSTED"  # JAX
    r"|CUDA[ _](error:? |ERROR_)?out[ _]of[ _]memory|CU\w+_ALLOC_FAILED"
    r"|can(not|'t) allocate memory|memory allocation of \d+ bytes failed",  # the system, torch on the CPU, and Rust
    re.IGNORECASE,
)


def status_of(last_words: str) -> str:
    """Of a solver that failed with this message."""
    return "out_of_memory" if OUT_OF_MEMORY.search(last_words) else "error"
