"""Boltzmann sampling by parallel tempering with isoenergetic cluster moves."""
