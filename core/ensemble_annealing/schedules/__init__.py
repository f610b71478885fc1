"""Where to put the next ensemble."""
