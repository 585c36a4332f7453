"""The algorithms, a folder each. They take arrays, and know nothing of results."""
