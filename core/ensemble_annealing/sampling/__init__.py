"""Running walkers: the pool they come from, their effort and their threads."""
