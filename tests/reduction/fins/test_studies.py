"""The fins of Kane, Hsien, Burley and Biermann, recomputed.

The formulas hold in any consistent units, so these stay in the papers' Btu, hours, feet and °F.
"""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

from heatrig.reduction import fins
from tests.support import DATA

STUDIES = DATA / "studies"
INCH = 1 / 12
FIBRE = (0.03, 0.27 * INCH, 0.1875 * INCH, 0.661 * INCH)
KANE_FIN = (225, 0.02 * INCH, 0.0252, 0.0625)
PIN = (30, 0.375 * INCH, 3.5 * INCH)
DISC = 0.015 * INCH
SPAN = (3.5 * INCH - 2 * DISC) / 3


def table(name):
    return np.loadtxt(STUDIES / name, delimiter=",", skiprows=1)


def plain_pin(h):
    return fins.pin_fin(h, *PIN, tip="convecting")


def two_disc_pin(h):
    return fins.finned_pin(
        h, *PIN, discs=2, disc_diameter=2.25 * INCH, disc_thickness=DISC, tip="convecting"
    )


def test_kanes_radial_losses():
    assert fins.annular_fin([4, 7, 8], *FIBRE).heat(115) == approx([1.049, 1.322, 1.398], abs=6e-4)


@pytest.mark.parametrize(("excess", "expected"), [(115, 7.644), (25.9, 24.63)])
def test_kanes_run_185(excess, expected):
    h = brentq(lambda h: 0.0504 * h + fins.annular_fin(h, *FIBRE).heat(excess) - 1.757, 1, 50)
    assert h == approx(expected, rel=5e-4)


def test_the_loss_of_kanes_run_134():
    loss = fins.annular_fin(34.64, *FIBRE).conductance
    assert loss / (loss + 34.64 * 0.2803 / 144) == approx(0.256, abs=1e-3)


@pytest.mark.parametrize("h", [4, 10, 35])
def test_the_thin_fin_leaves_kanes_h_10_to_13_percent_low(h):
    disc = 0.2209 / 144
    total = h * disc + fins.thick_annular_fin(h, *FIBRE).conductance
    thin = brentq(lambda x: x * disc + fins.annular_fin(x, *FIBRE).conductance - total, 1, 50)
    assert 0.095 < 1 - thin / h < 0.135


def test_kanes_metal_fin():
    fin = fins.annular_fin(22, *KANE_FIN)
    assert fin.heat(200) == approx(83.34, abs=0.005)
    assert fin.heat(200) / fin.efficiency == approx(90.4, abs=0.05)


def test_kanes_metal_fin_with_h_a_power_of_the_radius():
    exact = fins.annular_fin(17 * 0.0252**-0.2, *KANE_FIN, exponent=-0.2)
    numerical = fins.varying_annular_fin(lambda radius, angle: 17 * radius**-0.2, *KANE_FIN)
    assert [exact.heat(200), numerical.heat(200)] == approx([116.26] * 2, abs=0.005)
    tips = 200 * np.array([exact.profile(0.0625), numerical.profile(0.0625, 1.0)])
    assert tips == approx(172.2, abs=0.05)


def test_hsiens_plain_pin():
    assert plain_pin(2.03).heat(124.6) == approx(5.966, abs=5e-4)
    assert 124.6 * plain_pin(2.03).profile(3.5 * INCH) == approx(88.13, abs=5e-3)
    assert plain_pin(2.66).heat(124.6) == approx(7.39, abs=5e-3)
    assert plain_pin(3.87).heat(124.6) == approx(9.8, abs=0.05)


def test_hsiens_disc():
    disc = fins.annular_fin(2.03, 30, DISC, 0.1875 * INCH, 1.125 * INCH)
    assert (disc.conductance, disc.efficiency) == approx((0.07229, 0.6633), rel=1e-4)


def test_hsiens_finned_pin():
    fin = two_disc_pin(2.03)
    assert fin.heat(124.6) == approx(13.134, abs=5e-4)
    excess = 124.6 * fin.profile([SPAN, 2 * SPAN + DISC, 3.5 * INCH])
    assert excess == approx([73.89, 51.27, 48.81], abs=5e-3)


def test_hsiens_gain_in_heat_for_the_volume():
    gain = (38.65 / two_disc_pin(2.03).volume) / (18.09 / plain_pin(2.03).volume) - 1
    assert gain == approx(0.64, abs=5e-3)


@pytest.mark.parametrize(
    ("name", "pin", "stations", "expected"),
    [
        ("plain", plain_pin, np.linspace(0, 3.5 * INCH, 7), 3.87),
        (
            "finned",
            two_disc_pin,
            np.add.outer(np.arange(3) * (SPAN + DISC), [0, SPAN / 2, SPAN]),
            1.78,
        ),
    ],
)
def test_h_fitted_to_hsiens_profiles(name, pin, stations, expected):
    measured = table(f"hsien-profile-{name}.csv")[:, 1:].mean(axis=0)

    def misfit(h):
        return np.sum((124.6 * pin(h).profile(stations.ravel()) - measured) ** 2)

    assert minimize_scalar(misfit, bounds=(1, 9)).x == approx(expected, rel=5e-3)


def test_hsiens_optima():
    pin = fins.optimum_pin(1, 1, conductance=1)
    assert (pin.thickness, pin.length) == approx((0.9165, 0.4400), abs=5e-5)
    assert pin.length * np.sqrt(4 / pin.thickness) == approx(0.91930, abs=5e-6)
    straight = fins.optimum_straight(1, 1, conductance=1)
    assert (straight.thickness, straight.length) == approx((0.6321, 0.7979), abs=1e-4)
    assert straight.length * np.sqrt(2 / straight.thickness) == approx(1.41922, abs=5e-6)


def test_hsiens_table_7():
    ratio, z, printed, recomputed = table("hsien-annular-efficiency.csv").T
    efficiency = fins.annular_efficiency((z / (ratio - 1)) ** 2 / 2, 1, 1, 1, ratio)
    assert efficiency == approx(recomputed, abs=6e-6)
    assert (len(z), np.sum(abs(efficiency - printed) > 0.002)) == (86, 8)


# Keller and Somers: radius ratio, Z, then the efficiency at heights of 50, 10 and 1/3 thicknesses.
TABLE_1 = [
    (1.1, 0.5, 0.915, 0.906, 0.685), (1.1, 2, 0.468, 0.445, 0.150), (1.1, 5, 0.190, 0.178, 0.038),
    (1.2, 0.5, 0.912, 0.902, 0.665), (1.2, 2, 0.465, 0.438, 0.140), (1.2, 5, 0.182, 0.172, 0.035),
    (2.0, 0.5, 0.895, 0.880, 0.600), (2.0, 2, 0.390, 0.370, 0.126), (2.0, 5, 0.150, 0.138, 0.032),
    (3.0, 0.5, 0.875, 0.855, 0.560), (3.0, 2, 0.340, 0.318, 0.110), (3.0, 5, 0.118, 0.110, 0.027),
]  # fmt: skip


@pytest.mark.parametrize(
    ("column", "slenderness", "within"), [(2, 50, 0.011), (3, 10, 0.01), (4, 1 / 3, 0.02)]
)
def test_hsiens_table_1(column, slenderness, within):
    rows = np.array(TABLE_1).T
    height = rows[0] - 1
    thickness = height / slenderness
    h = (rows[1] / height) ** 2 * thickness / 2
    fin = fins.thick_annular_fin(h, 1, thickness, 1, rows[0], tip="convecting")
    assert fin.efficiency == approx(rows[column], abs=within)


def test_burleys_efficiencies():
    efficiency = fins.annular_efficiency(
        [2.540, 8.691], 124, 0.014 * INCH, 0.375 * INCH, 0.875 * INCH
    )
    assert efficiency == approx([0.970, 0.905], abs=5e-4)


def test_biermanns_cylinder_by_the_exact_fin():
    q, space, thickness, radius = np.array([0.03, 0.06, 0.10]), 0.048, 0.035, 2.33  # in inches
    fin = fins.annular_fin(q, 2.17, thickness, radius, radius + 1.22, tip="corrected")
    per_wall_area = (fin.conductance / (2 * np.pi * radius) + q * space) / (space + thickness)
    assert per_wall_area == approx([0.7902, 1.2445, 1.6653], abs=5e-5)
