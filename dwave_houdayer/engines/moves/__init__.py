"""The paper's algorithm: random Houdayer moves on a growing pool of states."""
