"""What the adapters of general-purpose optimisers share."""
