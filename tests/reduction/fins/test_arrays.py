"""What holds for every fin: broadcasting, NaN, extremes and refusals."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

from heatrig.errors import InputError
from heatrig.reduction import fins

pytestmark = pytest.mark.filterwarnings("error")

with_discs = partial(fins.finned_pin, discs=3, disc_diameter=0.03, disc_thickness=5e-4)
# Each takes h, then these; the last is the tip's position.
CASES = {
    "straight": (fins.straight_fin, [200, 0.002, 0.04]),
    "pin": (fins.pin_fin, [200, 0.005, 0.04]),
    "discs": (with_discs, [200, 0.005, 0.04]),
    "annular": (fins.annular_fin, [200, 0.002, 0.01, 0.04]),
    "power": (partial(fins.annular_fin, exponent=-3), [200, 0.002, 0.01, 0.04]),
    "thick": (fins.thick_annular_fin, [200, 0.002, 0.01, 0.04]),
}
every_fin = pytest.mark.parametrize(("solve", "sizes"), CASES.values(), ids=CASES)
every_tip = pytest.mark.parametrize("tip", ["insulated", "convecting", "corrected"])


@every_fin
@every_tip
def test_each_argument_broadcasts_and_passes_nan(solve, sizes, tip):
    arguments = [50.0, *sizes]
    one = solve(*arguments, tip=tip)
    assert isinstance(one.conductance, float) and isinstance(one.profile(0.02), float)
    for index, value in enumerate(arguments):
        varied = np.array([[value, np.nan, 1.1 * value]] * 2)
        many = solve(*arguments[:index], varied, *arguments[index + 1 :], tip=tip)
        for found, alone in [
            (many.conductance, one.conductance),
            (many.efficiency, one.efficiency),
            (many.effectiveness, one.effectiveness),
            (many.profile(0.02), one.profile(0.02)),
        ]:
            assert np.isnan(found).tolist() == [[False, True, False]] * 2
            assert found[:, 0] == approx(alone)


@every_fin
@every_tip
def test_from_no_convection_to_far_too_much(solve, sizes, tip):
    fin = solve(np.append(0, np.logspace(-12, 18, 31)), *sizes, tip=tip)
    assert (fin.conductance[0], fin.efficiency[0], fin.profile(0.04)[0]) == approx((0, 1, 1))
    assert (np.diff(fin.conductance) > 0).all()
    assert (np.diff(fin.efficiency) < 1e-12).all() and fin.efficiency[-1] > 0
    assert fin.profile(0.04)[-1] == approx(0, abs=1e-9)


@every_fin
def test_impossible_h_and_places_off_the_fin_have_no_value(solve, sizes):
    assert np.isnan(solve([-1, np.inf], *sizes).conductance).all()
    fin = solve(50, *sizes, tip="corrected")
    ratios = fin.profile([-1e-3, 0.0401, np.nan, 0.04 * (1 + 1e-12)])
    assert np.isnan(ratios).tolist() == [True, True, True, False]


@every_fin
@pytest.mark.parametrize("wrong", [0, -1, np.inf])
def test_impossible_sizes_are_refused(solve, sizes, wrong):
    for index, size in enumerate(sizes):
        with pytest.raises(InputError, match="must be positive"):
            solve(50, *sizes[:index], [size, wrong], *sizes[index + 1 :])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fins.annular_efficiency(50, 200, 1e-3, 0.02, 0.02), "reach beyond"),
        (lambda: fins.pin_fin(50, 200, 0.01, 0.1, tip="insulate"), "did you mean 'insulated'"),
        (lambda: with_discs(50, 200, 0.04, 0.1), "reach beyond"),
        (lambda: with_discs(50, 200, 0.01, 0.001), "must fit"),
        (lambda: with_discs(50, 200, 0.01, 0.1, discs=[0.02, 0.0201]), "must fit"),
        (lambda: with_discs(50, 200, 0.01, 0.1, discs=[0.1]), "must fit"),
        (lambda: with_discs(50, 200, 0.01, 0.1, discs=-1), "whole number"),
        (lambda: with_discs(50, 200, 0.01, 0.1, discs=1.5), "whole number"),
        (lambda: fins.optimum_pin(50, 200), "either"),
        (lambda: fins.optimum_pin(50, 200, volume=1, conductance=1), "either"),
        (lambda: fins.optimum_straight(0, 200, volume=1), "h must be positive"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_numerical_fin_takes_arrays_and_nan():
    k = np.array([[200, np.nan, 50]])
    fin = fins.varying_annular_fin(lambda radius, angle: 50, k, 1e-3, 0.01, 0.04)
    exact = fins.annular_fin(50, k, 1e-3, 0.01, 0.04)
    radii = np.array([[0.02], [0.04], [0.05]])
    assert fin.conductance == approx(exact.conductance, rel=1e-4, nan_ok=True)
    assert fin.profile(radii, 0) == approx(exact.profile(radii), rel=1e-4, nan_ok=True)


@pytest.mark.parametrize(
    ("h", "efficiency"),
    [(lambda r, a: 0, 1), (lambda r, a: np.cos(a), np.nan), (lambda r, a: 0.03 - r, np.nan)],
)
def test_the_numerical_fin_with_h_zero_or_negative(h, efficiency):
    fin = fins.varying_annular_fin(h, 200, 1e-3, 0.01, 0.04)
    assert (fin.efficiency, fin.profile(0.04, 0)) == approx([efficiency] * 2, nan_ok=True)


@pytest.mark.parametrize(
    "best",
    [fins.optimum_straight, fins.optimum_pin, partial(fins.optimum_annular, inner_radius=0.01)],
)
def test_optima_take_arrays_and_nan(best):
    found = best([10, np.nan, 1e4], 200, conductance=[[0.01], [5]])
    expected = np.array([[0.01, np.nan, 0.01], [5, np.nan, 5]])
    assert found.conductance == approx(expected, nan_ok=True)
