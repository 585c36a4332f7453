"""Arrays and machinery that know nothing of dimod: packed states, terms, numba, the clock, programs."""
