"""The thin annular fin of constant thickness."""

import numpy as np
from scipy.special import i0e, i1e, k0e, k1e

from heatrig.arrays import Values


def annular_efficiency(
    h: Values, conductivity: Values, thickness: Values, inner_radius: Values, outer_radius: Values
) -> Values:
    """Return the exact efficiency of an annular fin with an insulated tip."""
    with np.errstate(all="ignore"):
        m = np.sqrt(2 * np.asarray(h, dtype=float) / (conductivity * thickness))
        a, b = m * inner_radius, m * outer_radius
        decay = np.exp(2 * (a - b))
        slope = (k1e(a) * i1e(b) - decay * i1e(a) * k1e(b)) / (
            k0e(a) * i1e(b) + decay * i0e(a) * k1e(b)
        )
        return np.where(m == 0, 1.0, 2 * a * slope / (b**2 - a**2))[()]
