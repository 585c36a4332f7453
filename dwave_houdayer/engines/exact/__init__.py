"""Exact recombination: all the cluster moves at once, by variable elimination on the contracted model."""
