"""Boltzmann sampling by parallel tempering with isoenergetic cluster moves."""

from .boltzmann import boltzmann_sample
from .sampler import HoudayerTemperingSampler

__all__ = ["HoudayerTemperingSampler", "boltzmann_sample"]
