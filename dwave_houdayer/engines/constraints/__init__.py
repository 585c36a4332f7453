"""Constraints: find them in a penalty model, search within them, and count through them."""
