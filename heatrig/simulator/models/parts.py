"""Pieces that several models are built from."""

import math
from itertools import pairwise

import numpy as np

from heatrig.simulator.network import Network


def annular_fins(
    network: Network,
    root: int,
    *,
    count: float,
    inner_radius: float,
    outer_radius: float,
    thickness: float,
    conductivity: float,
    heat_capacity: float,
    rings: int = 8,
) -> dict[int, float]:
    """Join ``count`` like fins to a node, as rings. Returns each ring's wetted area, rim included.

    ``heat_capacity`` is per volume, in J/(m^3 K).
    """
    edges = np.linspace(inner_radius, outer_radius, rings + 1).tolist()
    areas: dict[int, float] = {}
    previous, radius = root, inner_radius
    for inner, outer in pairwise(edges):
        face, middle = count * math.pi * (outer**2 - inner**2), (inner + outer) / 2
        ring = network.node(face * thickness * heat_capacity)
        conductance = count * 2 * math.pi * conductivity * thickness / math.log(middle / radius)
        network.link(previous, ring, conductance)
        areas[ring] = 2 * face
        previous, radius = ring, middle
    areas[previous] += count * 2 * math.pi * outer_radius * thickness
    return areas
