"""A small version of benchmarks/coverage.py. It catches intervals wrong by a factor of two."""

import numpy as np
from scipy.stats import chi2

from benchmarks.coverage import measure

RIGS = 12


def test_errors_are_the_size_that_the_intervals_claim():
    found = measure(range(RIGS))
    assert np.isfinite(found.h).all()
    low, high = chi2.interval(0.99, RIGS)
    for errors in (*found.h.T, found.exponent):
        assert low < np.sum((1.96 * errors) ** 2) < high
