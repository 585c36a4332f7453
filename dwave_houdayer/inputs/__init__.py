"""dimod and pandas in: models and samples, checked and turned into arrays."""
