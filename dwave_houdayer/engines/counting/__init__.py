"""Counting the lowest states that meet constraints, site by site along a tree."""
