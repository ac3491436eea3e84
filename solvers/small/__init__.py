"""Two compiled methods for a small matrix, which both `forest` and the stacks use. They know nothing of either."""
