"""A module for each stage. Each drives an engine on one view, by the contract in `search.stage`."""
