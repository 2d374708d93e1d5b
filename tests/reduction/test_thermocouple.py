"""Thermocouples against NIST's tables and the thermocouple-its90 library."""

import numpy as np
import pytest
import thermocouple_its90
from pytest import approx

from heatrig.errors import InputError
from heatrig.reduction.thermocouple import emf, seebeck, temperature

pytestmark = pytest.mark.filterwarnings("error")

ICE = 273.15
every_type = pytest.mark.parametrize("letter", "BEJKNRST")
JOINS = [0, 630.615, 760, 1064.18, 1664.5]  # °C at which one polynomial gives way to the next


def whole_range(letter, count):
    """Return °C from end to end, and closely round each join."""
    low, high = thermocouple_its90.get(letter).range
    low = 42.2 if letter == "B" else low
    joins = np.add.outer(JOINS, np.linspace(-0.01, 0.01, 20)).ravel()
    return np.append(np.linspace(low, high, count), joins[(joins > low) & (joins < high)])


@pytest.mark.parametrize(
    ("letter", "celsius", "millivolts"),
    [
        ("B", [300, 1000], [0.431, 4.834]),
        ("E", [-100, 300, 1000], [-5.237, 21.036, 76.373]),
        ("J", [-100, 300, 1000], [-4.633, 16.327, 57.953]),
        ("K", [-100, 300, 1000], [-3.554, 12.209, 41.276]),
        ("N", [-100, 300, 1000], [-2.407, 9.341, 36.256]),
        ("R", [300, 1000], [2.401, 10.506]),
        ("S", [300, 1000], [2.323, 9.587]),
        ("T", [-100, 300], [-3.379, 14.862]),
    ],
)
def test_nists_tables(letter, celsius, millivolts):
    assert 1e3 * emf(np.add(celsius, ICE), letter) == approx(millivolts, abs=5e-4)


@every_type
def test_against_the_library(letter):
    peer, celsius = thermocouple_its90.get(letter), whole_range(letter, 400)
    volts = np.array([peer.emf(t) for t in celsius]) / 1e3
    assert emf(celsius + ICE, letter) == approx(volts, abs=1e-11)
    assert temperature(volts, letter) == approx(celsius + ICE, abs=1e-3)
    slopes = np.array([peer.seebeck(t) for t in celsius]) / 1e3
    assert seebeck(celsius + ICE, letter) == approx(slopes, abs=1e-11)


@pytest.mark.parametrize(
    ("letter", "scale"), [(x, "ITS-90") for x in "BEJKNRST"] + [(x, "IPTS-68") for x in "EJKT"]
)
def test_the_inverse_is_within_a_millikelvin_everywhere(letter, scale):
    kelvin = whole_range(letter, 100_003) + ICE
    found = temperature(emf(kelvin, letter, scale=scale), letter, scale=scale)
    assert abs(found - kelvin).max() < 1e-3


@pytest.mark.parametrize("letter", "EJKT")
def test_the_old_scale_differs_by_the_published_amount(letter):
    t90 = np.linspace(-50, 400 if letter == "T" else 630, 60, endpoint=False)
    # The BIPM's polynomial for t90 - t68.
    powers = [0, -0.148759, -0.267408, 1.08076, 1.269056, -4.089591, -1.871251, 7.438081, -3.536296]
    t68 = t90 - np.polyval(powers[::-1], t90 / 630)
    old = emf(t68 + ICE, letter, scale="IPTS-68")
    assert old == approx(emf(t90 + ICE, letter), abs=0.25e-6 if letter == "T" else 2.5e-6)


def test_kanes_and_burleys_readings():
    assert 1.8 * temperature(1.747e-3, "T") - 459.67 == approx(109.8, abs=0.05)
    surfaces = np.array([[8.33, 8.41, 8.57, 8.44], [3.54, 3.54, 3.53, 3.53]]) / 1e3
    fahrenheit = 1.8 * temperature(surfaces, "j").mean(axis=1) - 459.67
    assert fahrenheit == approx([315.9, 154.1], abs=0.05)


@pytest.mark.parametrize("reference", [298.15, 300, np.array([[260.0], [330.0]])])
def test_a_fixed_or_measured_reference_junction(reference):
    millivolts = np.array([-1.0, 0.0, 4.096])
    peer = np.vectorize(lambda mv, at: thermocouple_its90.TypeK.temperature(mv, reference=at - ICE))
    kelvin = peer(millivolts, reference) + ICE
    assert temperature(millivolts / 1e3, "K", reference) == approx(kelvin, abs=1e-4)
    assert 1e3 * emf(kelvin, "K", reference) - millivolts == approx(0, abs=1e-6)


@pytest.mark.parametrize("shape", [(), (0,), (1, 1), (4, 8), (3, 11), (50, 13)])
def test_few_values_and_many_keep_their_shape(shape):
    kelvin = temperature(np.full(shape, 10.779e-3), "J")
    volts = emf(np.full(shape, 473.15), "J")
    assert np.shape(kelvin) == np.shape(volts) == shape
    assert np.allclose(kelvin, 473.15, atol=0.01) and np.allclose(volts, 10.779e-3, atol=5e-7)


@every_type
@pytest.mark.parametrize("copies", [1, 40])
def test_out_of_range_is_never_extrapolated(letter, copies):
    peer = thermocouple_its90.get(letter)
    beyond = [
        (temperature, 1e-3, [*(np.add(peer.emf_range, [-1e-3, 1e-3]) / 1e3), 9.9e37, -np.inf]),
        (emf, 400.0, [*(np.add(peer.range, [-0.01, 0.01]) + ICE), np.inf]),
    ]
    for convert, good, bad in beyond:
        for value in bad:
            values = [good, value, np.nan] * copies
            with pytest.raises(InputError, match=f"outside the range of a type {letter}"):
                convert(values, letter)
            found = convert(values, letter, out_of_range="nan")
            assert np.isnan(found).tolist() == [False, True, True] * copies


def test_nan_passes_through():
    assert np.isnan([temperature(np.nan, "T"), temperature(0, "T", np.nan), emf(np.nan, "T")]).all()


def test_type_b_is_refused_where_it_has_two_answers():
    assert np.isnan(temperature([-2e-6, 0.0], "B", out_of_range="nan")).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"type": "Q"}, "no thermocouple type 'Q'"),
        ({"type": "N", "scale": "IPTS-68"}, "choose from E, J, K, T"),
        ({"type": "J", "scale": "ITS90"}, "did you mean 'ITS-90'"),
        ({"type": "J", "reference": 25.0}, "a reference junction at 25 K"),
        ({"type": "J", "out_of_range": "clip"}, "'raise' or 'nan'"),
    ],
)
def test_mistakes_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        temperature(1e-3, **arguments)
