"""Houdayer resampling for D-Wave Ocean."""
