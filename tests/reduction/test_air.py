"""Air against CoolProp."""

from dataclasses import astuple

import numpy as np
import pytest
from CoolProp.CoolProp import HAPropsSI, PropsSI
from pytest import approx

from heatrig.reduction import air

pytestmark = pytest.mark.filterwarnings("error")

ATMOSPHERE = 101325.0


@pytest.mark.parametrize(
    ("low", "high", "pressure", "within"),
    [
        (230, 700, 6e4, 1e-4),
        (230, 700, ATMOSPHERE, 1e-4),
        (230, 700, 2e5, 1e-4),
        (200, 1500, 1e3, 3e-3),
        (200, 1500, 1e6, 3e-3),
    ],
)
def test_dry_air(low, high, pressure, within):
    kelvin = np.linspace(low, high, 40)
    found = air.properties(kelvin, pressure)
    expected = [PropsSI(key, "T", kelvin, "P", pressure, "Air") for key in [*"DVLC", "Prandtl"]]
    assert np.array([*astuple(found), found.prandtl]) == approx(np.array(expected), rel=within)
    assert found.kinematic_viscosity == approx(expected[1] / expected[0], rel=within)


def humid(kelvin, pressure, vapour):
    volume, *others = (
        HAPropsSI(key, "T", kelvin, "P", pressure, "Y", vapour) for key in ("Vha", "M", "K", "Cha")
    )
    return (1 / volume, *others)


@pytest.mark.parametrize("pressure", [85e3, ATMOSPHERE])
@pytest.mark.parametrize(("kelvin", "fraction"), [(283, 0.9), (293, 0.2), (298, 0.9), (308, 0.5)])
def test_humid_air_in_a_room_and_once_heated(kelvin, fraction, pressure):
    vapour = air.vapour_from_relative_humidity(fraction, kelvin, pressure)
    for heated in (kelvin, 400):
        found = astuple(air.properties(heated, pressure, vapour))
        assert found == approx(humid(heated, pressure, vapour), rel=0.01)


def test_the_wettest_room_air_that_is_within_one_percent():
    found = astuple(air.properties(303.15, ATMOSPHERE, 0.035))
    assert found == approx(humid(303.15, ATMOSPHERE, 0.035), rel=0.01)


@pytest.mark.parametrize("vapour", [0.05, 0.15])
def test_very_humid_air_at_the_boiling_point(vapour):
    # CoolProp's viscosity and conductivity of the vapour are right only at this temperature.
    found = astuple(air.properties(373.12, ATMOSPHERE, vapour))
    assert found == approx(humid(373.12, ATMOSPHERE, vapour), rel=5e-3)


@pytest.mark.parametrize("pressure", [70e3, ATMOSPHERE])
@pytest.mark.parametrize(("kelvin", "fraction"), [(265, 0.7), (285, 0.9), (298, 0.3), (320, 0.6)])
def test_the_three_measures_of_humidity(kelvin, fraction, pressure):
    vapour, dew_point, wet_bulb = (
        HAPropsSI(key, "T", kelvin, "P", pressure, "R", fraction) for key in "YDB"
    )
    found = [
        air.vapour_from_relative_humidity(fraction, kelvin, pressure),
        air.vapour_from_dew_point(dew_point, pressure),
        air.vapour_from_wet_bulb(kelvin, wet_bulb, pressure),
    ]
    assert found == approx([vapour] * 3, rel=3e-3)


def test_impossible_humidity_has_no_value():
    assert np.isnan(air.vapour_from_relative_humidity([-0.1, 1.1, 50, np.nan], 300, 1e5)).all()
    assert np.isnan(air.vapour_from_wet_bulb(300, [301, 270, 20, np.nan], 1e5)).all()
    assert np.isnan(air.vapour_from_dew_point([15, 380, 700, np.nan], 1e5)).all()


@pytest.mark.parametrize("shape", [(), (0,), (1, 1), (2, 3), (40, 13)])
def test_few_states_and_many_agree(shape):
    low, high = [250, 6e4, 0], [600, 2e5, 0.03]
    states = np.moveaxis(np.random.default_rng(0).uniform(low, high, (*shape, 3)), -1, 0)
    found = np.array(astuple(air.properties(*map(np.asarray, states))))
    assert found.shape == (4, *shape)
    for index in np.ndindex(shape):
        alone = air.properties(*states[:, *index].tolist())
        assert found[:, *index] == approx(astuple(alone), rel=1e-12)


@pytest.mark.parametrize("copies", [1, 20])
@pytest.mark.parametrize(
    "state",
    [(25, 1e5, 0), (1501, 1e5, 0), (300, 101.3, 0), (300, 2e6, 0), (300, 1e5, -0.01),
     (300, 1e5, 0.5), (np.nan, 1e5, 0), (300, np.inf, 0), (300, 1e5, np.nan)],
)  # fmt: skip
def test_out_of_range_has_no_value(state, copies):
    assert np.isnan(astuple(air.properties(*state))).all()
    found = astuple(air.properties(*np.transpose([state, (300, 1e5, 0)] * copies)))
    assert np.isnan(found).tolist() == [[True, False] * copies] * 4
