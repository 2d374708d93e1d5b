"""A network of heat capacities and conductances, integrated in time."""

import numpy as np

from heatrig.arrays import Array

GRAVITY = 9.80665
STEFAN_BOLTZMANN = 5.670374419e-8
_STALE = 0.05  # the change in a conductance to the air at which the matrix is inverted again


class Network:
    """Add the nodes and their links, then ``start`` it.

    ``to_air`` is each node's conductance to the air in W/K, which a model sets before each step.

    All its attributes are public.
    """

    def __init__(self) -> None:
        self._capacities: list[float] = []
        self._links: list[tuple[int, int, float]] = []
        self.temperatures: Array = np.zeros(0)
        self.to_air: Array = np.zeros(0)

    def __len__(self) -> int:
        return len(self._capacities)

    def node(self, capacity: float) -> int:
        """Add a node of so many J/K, and return its index."""
        self._capacities.append(capacity)
        return len(self._capacities) - 1

    def link(self, first: int, second: int, conductance: float) -> None:
        self._links.append((first, second, conductance))

    def start(self, temperature: float, seconds: float, capacity_scale: float = 1.0) -> None:
        """Put every node at one temperature, and fix the length of a step."""
        self.temperatures = np.full(len(self), temperature)
        self.to_air = np.zeros(len(self))
        self._inertia = np.array(self._capacities) * capacity_scale / seconds
        self._matrix = np.diag(self._inertia)
        for first, second, conductance in self._links:
            pair = np.ix_([first, second], [first, second])
            self._matrix[pair] += [[conductance, -conductance], [-conductance, conductance]]
        self._inverted_at: Array = np.full(len(self), np.nan)

    def step(self, watts: Array, air: float | Array) -> None:
        """Take one backward Euler step, which is stable however stiff the network is."""
        if not np.all(np.abs(self.to_air - self._inverted_at) <= _STALE * self._inverted_at):
            self._inverted_at = self.to_air.copy()
            self._inverse = np.linalg.inv(self._matrix + np.diag(self.to_air))
        # The small change since the inversion is taken at the old temperatures. A steady state
        # is exact all the same.
        held = (self._inertia - self.to_air + self._inverted_at) * self.temperatures
        self.temperatures = self._inverse @ (held + watts + self.to_air * air)


def radiative_coefficient(surface: float | Array, walls: float) -> float | Array:
    """Return a black surface's loss per area and degree of excess."""
    return STEFAN_BOLTZMANN * (surface**2 + walls**2) * (surface + walls)
