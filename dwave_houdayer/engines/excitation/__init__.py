"""Thermal excitations: reheat copies of a lowest state, cool them, and absorb them like samples."""
