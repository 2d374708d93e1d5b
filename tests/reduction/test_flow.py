"""Flow meters against `fluids`, the AGA factors and Burley's tests."""

from functools import partial

import numpy as np
import pytest
from fluids import compressible, flow_meter
from pytest import approx

from heatrig.errors import InputError
from heatrig.reduction import air, flow, thermocouple

pytestmark = pytest.mark.filterwarnings("error")

INCH, INCH_OF_WATER, PSI = 0.0254, 248.84, 6894.757
BURLEY = {"bore": 4 * INCH, "pipe": 6.065 * INCH}
ROOM = (1e5, 1.2, 1.8e-5)  # pressure, density, viscosity
iso = partial(flow.orifice_iso5167, taps="flange", **BURLEY)


def by_fluids(differential, pressure, density, viscosity, bore, pipe, taps):
    return flow_meter.differential_pressure_meter_solver(
        D=pipe, D2=bore, P1=pressure, P2=pressure - differential, rho=density, mu=viscosity,
        k=1.4, meter_type="ISO 5167 orifice", taps={"D-D/2": "D"}.get(taps, taps),
    )  # fmt: skip


@pytest.mark.parametrize("taps", ["flange", "corner", "D-D/2"])
def test_iso_5167_against_fluids(taps):
    low, high = np.log([1, 8e4, 0.7, 1.6e-5, 0.1, 0.03]), np.log([2e4, 3e5, 3, 3e-5, 0.8, 1])
    *state, beta, pipe = np.exp(np.random.default_rng(5).uniform(low, high, (150, 6))).T
    cases = np.array([*state, beta * pipe, pipe]).T.tolist()
    expected = [by_fluids(*case, taps) for case in cases]
    found = flow.orifice_iso5167(*state, bore=beta * pipe, pipe=pipe, taps=taps)
    assert found.mass_flow == approx(expected, rel=1e-6)
    assert found.reynolds == approx(4 * np.array(expected) / (np.pi * pipe * state[3]))
    for (*one, bore, size), mass_flow in zip(cases[:30], expected, strict=False):
        alone = flow.orifice_iso5167(*one, bore=bore, pipe=size, taps=taps)
        coefficient = flow_meter.C_Reader_Harris_Gallagher(
            size, bore, *one[2:], mass_flow, {"D-D/2": "D"}.get(taps, taps)
        )
        assert (alone.mass_flow, alone.discharge_coefficient) == approx((mass_flow, coefficient))


@pytest.mark.parametrize(
    ("differential", "bore", "pipe", "taps", "broken"),
    [
        (500, 0.05, 0.1, "flange", []),
        (500, 3 * INCH, 4 * INCH, "flange", []),
        (2e4, 0.012, 0.06, "flange", ["bore"]),
        (500, 0.02, 0.04, "flange", ["pipe"]),
        (500, 0.6, 1.2, "corner", ["pipe"]),
        (500, 0.08, 0.1, "flange", ["ratio"]),
        (5e3, 0.045, 0.5, "flange", ["ratio"]),
        (10, 0.05, 0.1, "corner", ["Reynolds"]),  # Re 4300
        (20, 0.05, 0.1, "corner", []),  # 6000
        (4, 0.07, 0.1, "corner", ["Reynolds"]),  # 6200, under 16000 beta^2
        (2, 0.35, 0.5, "flange", ["Reynolds"]),  # 21000, under 170 beta^2 D/mm
        (2, 0.35, 0.5, "D-D/2", []),
        (2.6e4, 0.05, 0.1, "flange", ["25 %"]),
    ],
)
def test_each_limit_is_flagged(differential, bore, pipe, taps, broken):
    result = flow.orifice_iso5167(differential, *ROOM, bore=bore, pipe=pipe, taps=taps)
    assert result.mass_flow > 0 and len(result.outside) == len(broken)
    assert all(word in message for word, message in zip(broken, result.outside, strict=True))


@pytest.mark.parametrize(
    ("bore", "percent"), [(0.03, 0.7 - 0.15), (0.08, 0.5), (0.14, 1.667 * 0.7 - 0.5)]
)
def test_the_coefficients_uncertainty(bore, percent):
    assert iso(5e3, *ROOM, bore=bore, pipe=0.2).coefficient_uncertainty == approx(percent / 100)


def test_trials_and_points_broadcast():
    result = iso([[0.1, 100, np.nan]], *ROOM, bore=np.array([[0.1], [0.08]]))
    assert result.mass_flow[1, 1] == approx(by_fluids(100, *ROOM, 0.08, BURLEY["pipe"], "flange"))
    assert [where.tolist() for where in result.outside.values()] == [[[True, False, False]] * 2]
    assert iso([[100]], *ROOM).mass_flow.shape == (1, 1)


METERS = {
    "iso": lambda drop, pressure, density: iso(drop, pressure, density, 1.8e-5).mass_flow,
    "aga": lambda drop, pressure, density: flow.orifice_aga(
        drop, pressure, 290, density, 1.8e-5, **BURLEY
    ),
    "fixed": partial(flow.orifice_fixed, discharge_coefficient=0.6, **BURLEY),
    "pitot": lambda drop, pressure, density: flow.pitot_velocity(drop, density, pressure),
}


@pytest.mark.parametrize("meter", METERS.values(), ids=METERS)
def test_no_flow_and_impossible_readings(meter):
    assert meter(0.0, 1e5, 1.2) == 0
    rising = meter(np.append(0, np.logspace(-6, 4, 41)), 1e5, 1.2)
    assert (np.diff(rising) > 0).all()
    impossible = [(-1, 1e5, 1.2), (np.nan, 1e5, 1.2), (2e5, 1e5, 1.2), (9, 0, 1.2), (9, 1e5, -1)]
    assert np.isnan([meter(*reading) for reading in impossible]).all()
    assert np.isnan(meter(*np.transpose(impossible))).all()


@pytest.mark.parametrize(
    ("differential", "static", "upstream", "downstream", "feet_a_minute"),
    [(0.30, 0.0, 1.565, 1.865, 279), (10.20, -1.0, 1.50, 1.545, 1583)],
)
def test_burleys_velocities(differential, static, upstream, downstream, feet_a_minute):
    barometer = 29.15 * 3386.389
    kelvin = thermocouple.temperature(np.array([upstream, downstream]) / 1e3, "J")
    pressure = barometer + static * INCH_OF_WATER
    there = air.properties(kelvin[1], pressure)
    result = iso(differential * INCH_OF_WATER, pressure, there.density, there.viscosity)
    volume_flow = result.mass_flow / air.properties(kelvin.mean(), barometer).density
    assert volume_flow / (70 * INCH**2) * 60 / 0.3048 == approx(feet_a_minute, rel=2e-3)


@pytest.mark.parametrize(
    ("pipe", "bore", "basic_factor"),
    [(6.065, 3, 1891.93), (6.065, 4, 3628.30), (6.065, 4.5, 4901.00), (4.026, 1.5, 460.80)],
)
def test_aga_basic_factors(pipe, bore, basic_factor):
    # At base conditions and a tiny differential, every other factor is 1.
    pressure, kelvin = 14.73 * PSI, 519.67 / 1.8
    density = pressure / (287.047 * kelvin)
    mass_flow = flow.orifice_aga(
        1e-4 * INCH_OF_WATER, pressure, kelvin, density, 1.8e-5,
        bore=bore * INCH, pipe=pipe * INCH, reynolds_factor=1,
    )  # fmt: skip
    cubic_feet_an_hour = mass_flow / density * 3600 / 0.3048**3
    assert cubic_feet_an_hour / np.sqrt(1e-4 * 14.73) == approx(basic_factor, rel=2e-5)


def test_aga_beside_iso_5167():
    drops, pressure = np.array([0.3, 1, 3, 10]) * INCH_OF_WATER, 14.29 * PSI
    standard = np.array([0.07285, 0.13202, 0.22725, 0.41107])
    assert iso(drops, pressure, 1.14518, 1.85281e-5).mass_flow == approx(standard, rel=1e-4)
    aga = partial(flow.orifice_aga, drops, pressure, 539.67 / 1.8, 1.14518, 1.85281e-5, **BURLEY)
    assert 100 * (aga() / standard - 1) == approx([1.09, 0.19, -0.20, -0.40], abs=0.03)
    assert aga(reynolds_factor=1.0175)[0] == approx(0.07228, rel=3e-4)


@pytest.mark.parametrize("pipe", [0.1, None])
def test_a_fixed_discharge_coefficient(pipe):
    sizes = (pipe or 1e3, 0.05, 1e5, 9e4)
    expansibility = flow_meter.orifice_expansibility(*sizes, 1.4)
    expected = flow_meter.flow_meter_discharge(*sizes, 1.2, 0.61, expansibility)
    found = flow.orifice_fixed(1e4, 1e5, 1.2, bore=0.05, pipe=pipe, discharge_coefficient=0.61)
    assert found == approx(expected)


def test_pitot_tube():
    assert flow.pitot_velocity(0.6, 1.2, 1e5, 0.98) == approx(0.98, rel=1e-5)
    mach = np.array([0.2, 0.9, 1.01])
    stagnation = compressible.P_stagnation(1e5, 1.0, 1 + 0.2 * mach**2, 1.4)
    expected = np.sqrt(1.4 * 1e5 / 1.2) * np.array([0.2, 0.9, np.nan])
    assert flow.pitot_velocity(stagnation - 1e5, 1.2, 1e5) == approx(expected, nan_ok=True)


def test_manometers():
    assert flow.manometer_pressure(INCH, 13595.1) == approx(3386.389)  # an inch of mercury
    inclined = partial(flow.manometer_pressure, [0.1, -0.1], 801, angle=np.pi / 6, gas_density=1)
    assert inclined() == approx([392.266, -392.266])  # 50 mm of 800 kg/m^3
    assert inclined(area_ratio=0.05)[0] == approx(431.4926)  # and the well falls 5 mm


def test_a_calibration_curve_is_never_extrapolated():
    found = flow.interpolate([0.99, 1, 1.5, 3, 4, 4.01, np.nan], [4, 1, 2], [20, 0, 10])
    assert found == approx([np.nan, 0, 5, 15, 20, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: iso(9, *ROOM, taps="flanged"), "did you mean 'flange'"),
        (lambda: iso(9, *ROOM, bore=0.2), "smaller than its pipe"),
        (lambda: iso(9, *ROOM, bore=[0.1, 0]), "must be positive"),
        (lambda: METERS["fixed"](9, 1e5, 1.2, discharge_coefficient=0), "must be positive"),
        (lambda: flow.manometer_pressure(0.1, 800, angle=15), "angle"),
        (lambda: flow.manometer_pressure(0.1, 800, area_ratio=-1), "area ratio"),
        (lambda: flow.manometer_pressure(0.1, 0.8, gas_density=1.2), "denser"),
        (lambda: flow.interpolate(1, [1], [1]), "two or more"),
        (lambda: flow.interpolate(1, [1, 1], [1, 2]), "two points at 1"),
        (lambda: flow.interpolate(1, [1, 2], [1, np.nan]), "finite"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
