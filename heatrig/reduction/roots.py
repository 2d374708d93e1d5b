"""Finds the h at which a surface passes the heat that was measured."""

from collections.abc import Callable

import numpy as np

from heatrig.arrays import Values

_MOST_STEPS = 40
_TOLERANCE = 1e-11


def solve_coefficient(
    conductance: Callable[[Values], Values], measured: Values, area: Values
) -> Values:
    """Return the h for which ``conductance(h)``, in W/K, equals ``measured``; NaN if none does.

    ``area`` gives the first guess. A fin's conductance lies between h and its square root, so
    it is nearly straight in logarithms, where the secant method needs four or five steps.
    """
    with np.errstate(all="ignore"):
        goal = np.log(np.where(measured > 0, measured, np.nan))
        x = goal - np.log(area)
        slope: Values = 1.0
        miss = np.log(conductance(np.exp(x))) - goal
        for _ in range(_MOST_STEPS):
            if not np.any(np.abs(miss) > _TOLERANCE):
                break
            step = np.clip(-miss / slope, -3.0, 3.0)
            x, before = x + step, miss
            miss = np.log(conductance(np.exp(x))) - goal
            slope = np.where(np.abs(step) > 1e-13, ((miss - before) / step).clip(0.01, 2), slope)
        return np.where(np.abs(miss) <= _TOLERANCE, np.exp(x), np.nan)
