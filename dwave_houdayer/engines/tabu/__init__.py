"""Tabu search over the sites of a binary program, by changes and exchanges."""
