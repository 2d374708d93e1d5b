"""Fins: heat, efficiency and temperature profile, in SI, on floats or arrays."""

from heatrig.reduction.fins.annular import annular_efficiency

__all__ = ["annular_efficiency"]
