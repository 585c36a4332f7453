"""dimod's samples in: checked, aligned with the model, packed and merged."""

from .reads import Reads, read_samples

__all__ = ["Reads", "read_samples"]
