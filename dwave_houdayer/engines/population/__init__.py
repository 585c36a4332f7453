"""Population annealing: the size of a whole level, and fair draws from it."""
