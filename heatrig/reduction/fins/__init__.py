"""Fins: heat, efficiency and temperature profile, in SI, on floats or arrays that broadcast.

NaN passes through, and a negative h gives NaN. Impossible geometry raises InputError.
"""

from heatrig.reduction.fins.annular import annular_efficiency, annular_fin
from heatrig.reduction.fins.fin import Fin
from heatrig.reduction.fins.optimum import Optimum, optimum_annular, optimum_pin, optimum_straight
from heatrig.reduction.fins.prismatic import finned_pin, pin_fin, straight_fin
from heatrig.reduction.fins.thick import thick_annular_fin
from heatrig.reduction.fins.varying import varying_annular_fin

__all__ = [
    "Fin",
    "Optimum",
    "annular_efficiency",
    "annular_fin",
    "finned_pin",
    "optimum_annular",
    "optimum_pin",
    "optimum_straight",
    "pin_fin",
    "straight_fin",
    "thick_annular_fin",
    "varying_annular_fin",
]
