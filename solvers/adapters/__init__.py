"""One solver a file. Each lists its adapters in ADAPTERS, and imports its solver only when it is called."""
