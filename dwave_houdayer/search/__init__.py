"""The methods "recombine" and "auto": solve the narrow components outright, and work on the wide ones."""

from .components import search

__all__ = ["search"]
