"""dimod out: the rows, the report on them, its words, and the stored form of a space."""
