"""Each solution against another that shares no formula with it."""

import numpy as np
import pytest
from ht import fin_efficiency_Kern_Kraus
from pytest import approx
from scipy import sparse
from scipy.integrate import quad, solve_ivp
from scipy.optimize import minimize_scalar
from scipy.sparse.linalg import spsolve

from heatrig.reduction import fins

TIPS = ["insulated", "convecting", "corrected"]


def shoot(section, loss, edges, tip_loss):
    """Integrate excess and heat from the tip to the root. Return the conductance and the excesses.

    ``section`` gives k A at a position, and ``loss`` h times the perimeter there, span by span.
    """
    state, excess = [1.0, tip_loss], [1.0]
    for span in reversed(range(len(edges) - 1)):

        def slopes(x, y, span=span):
            return [-y[1] / section(x), -loss(x, span) * y[0]]

        ends = (edges[span + 1], edges[span])
        state = solve_ivp(slopes, ends, state, method="DOP853", rtol=1e-10, atol=1e-14).y[:, -1]
        excess.insert(0, state[0])
    return state[1] / state[0], np.array(excess) / state[0]


@pytest.mark.parametrize("tip", TIPS)
@pytest.mark.parametrize("shape", ["straight", "pin"])
def test_fins_of_constant_section(shape, tip):
    h, k, size, length = 80.0, 40.0, 0.004, 0.05
    if shape == "pin":
        fin = fins.pin_fin(h, k, size, length, tip=tip)
        section, perimeter, extra = np.pi * size**2 / 4, np.pi * size, size / 4
    else:
        fin = fins.straight_fin(h, k, size, length, 0.3, tip=tip)
        section, perimeter, extra = size * 0.3, 0.6, size / 2
    edges = [0, 0.02, length, length + extra * (tip == "corrected")]
    tip_loss = h * section * (tip == "convecting")
    conductance, excess = shoot(lambda x: k * section, lambda x, _: h * perimeter, edges, tip_loss)
    area = perimeter * length + section * (tip != "insulated")
    assert fin.heat(30) == approx(30 * conductance, rel=1e-8)
    assert fin.profile(edges[:3]) == approx(excess[:3], rel=1e-8)
    assert fin.efficiency == approx(conductance / (h * area))
    assert fin.effectiveness == approx(conductance / (h * section))
    assert (fin.area, fin.volume) == approx((area, section * length))


@pytest.mark.parametrize("tip", TIPS)
@pytest.mark.parametrize("exponent", [-5, -2.001, -2, -1.999, -0.2, 0, 1, 3])
def test_annular_fin_with_h_a_power_of_the_radius(exponent, tip):
    k, thickness, inner, outer = 20.0, 0.002, 0.01, 0.035

    def h(radius):
        return 60 * (radius / inner) ** exponent

    def loss(radius, span=None):
        return 4 * np.pi * radius * h(radius)

    edges = [inner, 0.02, outer, outer + thickness / 2 * (tip == "corrected")]
    rim = h(outer) * 2 * np.pi * outer * thickness * (tip == "convecting")
    conductance, excess = shoot(lambda r: k * 2 * np.pi * r * thickness, loss, edges, rim)
    fin = fins.annular_fin(60, k, thickness, inner, outer, tip=tip, exponent=exponent)
    assert fin.conductance == approx(conductance, rel=1e-6)
    assert fin.profile(edges[:3]) == approx(excess[:3], rel=1e-6)
    assert fin.efficiency == approx(conductance / (quad(loss, inner, edges[-1])[0] + rim), rel=1e-6)
    assert fin.effectiveness == approx(conductance / (60 * 2 * np.pi * inner * thickness), rel=1e-6)


def test_annular_efficiency_agrees_with_ht():
    low, high = [1, 10, 2e-4, 0.002, 1.05], [500, 400, 3e-3, 0.05, 5]
    h, k, thickness, inner, ratio = np.random.default_rng(1).uniform(low, high, (50, 5)).T
    expected = np.vectorize(fin_efficiency_Kern_Kraus)(
        2 * inner, 2 * inner * ratio, thickness, k, h
    )
    assert fins.annular_efficiency(h, k, thickness, inner, inner * ratio) == approx(expected)


@pytest.mark.parametrize("middles", [[], [0.001], [0.01, 0.012, 0.03, 0.059]])
def test_pin_with_discs_anywhere(middles):
    h, k, diameter, length, disc, thickness = 25.0, 60.0, 0.008, 0.06, 0.04, 0.002
    faces = np.pi / 2 * (disc**2 - diameter**2)
    one = h * faces * fin_efficiency_Kern_Kraus(diameter, disc, thickness, k, h)
    edges = [0, *np.add.outer(middles, [-0.001, 0.001]).ravel(), length]
    conductance, excess = shoot(
        lambda x: k * np.pi * diameter**2 / 4,
        lambda x, span: one / thickness if span % 2 else h * np.pi * diameter,
        edges,
        0.0,
    )
    fin = fins.finned_pin(
        h, k, diameter, length, discs=middles, disc_diameter=disc, disc_thickness=thickness
    )
    area = np.pi * diameter * (length - len(middles) * thickness) + len(middles) * faces
    assert (fin.conductance, fin.efficiency) == approx((conductance, conductance / (h * area)))
    assert fin.profile(edges) == approx(excess)


def thick_by_finite_elements(biot, inner, outer, convecting):
    """Bilinear elements on a graded mesh, in half-thicknesses. Return heat, radii and field."""

    def matrices(x, weight):
        size, middle = np.diff(x), (weight[1:] + weight[:-1]) / 2
        difference = sparse.diags([-1.0, 1.0], [0, 1], shape=(len(size), len(x)))
        near = np.append(size * (3 * weight[:-1] + weight[1:]), 0)
        far = np.append(0, size * (weight[:-1] + 3 * weight[1:]))
        mass = sparse.diags([size * middle / 6, (near + far) / 12, size * middle / 6], [-1, 0, 1])
        last = sparse.diags(weight * (np.arange(len(x)) == len(x) - 1))
        return difference.T @ sparse.diags(middle / size) @ difference, mass, last

    r, z = inner + (outer - inner) * np.linspace(0, 1, 121) ** 4, 1 - np.linspace(1, 0, 61) ** 4
    along, r_mass, rim = matrices(r, r)
    across, z_mass, face = matrices(z, np.ones_like(z))
    system = sparse.kron(along + biot * convecting * rim, z_mass)
    system = (system + sparse.kron(r_mass, across + biot * face)).tocsc()
    excess, n = np.ones(len(r) * len(z)), len(z)
    excess[n:] = spsolve(system[n:, n:], -system[n:, :n] @ excess[:n])
    return 4 * np.pi * excess @ system @ excess, r, excess.reshape(len(r), n)


@pytest.mark.parametrize(
    ("biot", "inner", "outer", "tip"),
    [
        (0.05, 5, 15, "convecting"),
        (1.5, 1.39, 4.9, "insulated"),  # Kane's fibre, at his least and greatest h
        (13, 1.39, 4.9, "insulated"),
        (9, 1 / 3, 1, "convecting"),  # where Hsien's Table 1 is furthest off
        (300, 0.2, 3, "insulated"),
    ],
)
def test_thick_fin_against_finite_elements(biot, inner, outer, tip):
    conductance, r, field = thick_by_finite_elements(biot, inner, outer, tip == "convecting")
    fin = fins.thick_annular_fin(biot, 1, 2, inner, outer, tip=tip)
    assert fin.conductance == approx(conductance, rel=5e-4)
    rows = [0, 40, 80, 120]
    for depth, column in [(0, -1), (1, 0), (2, -1)]:
        assert fin.profile(r[rows], depth) == approx(field[rows, column], abs=1e-3)


@pytest.mark.parametrize("tip", ["insulated", "convecting"])
@pytest.mark.parametrize("biot", [1e-3, 0.3, 5, 60, 1000])
@pytest.mark.parametrize("height", [0.2, 5])
def test_thick_fin_against_a_long_sum_for_a_flat_wall(biot, height, tip):
    floor = np.pi * np.arange(20_000)
    low, high = floor, floor + np.pi / 2
    for _ in range(45):
        b = (low + high) / 2
        low, high = np.where(b * np.tan(b) < biot, [b, high], [low, b])
    tanh, end = np.tanh(b * height), biot / b * (tip == "convecting")
    terms = 2 * np.sin(b) ** 2 / (b + np.sin(b) * np.cos(b)) * (tanh + end) / (1 + end * tanh)
    fin = fins.thick_annular_fin(biot, 1, 2, 1e6, 1e6 + height, tip=tip)
    assert fin.effectiveness == approx(terms.sum() / biot, rel=1e-4)


@pytest.mark.parametrize("tip", TIPS)
@pytest.mark.parametrize("h", [50.0, 5e5])
def test_the_numerical_fin_finds_the_exact_one(h, tip):
    shape = (200, 5e-4, 0.01, 0.04)
    fin = fins.varying_annular_fin(lambda radius, angle: h, *shape, tip=tip)
    exact = fins.annular_fin(h, *shape, tip=tip)
    for name in ("conductance", "efficiency", "effectiveness", "area", "volume"):
        assert getattr(fin, name) == approx(getattr(exact, name), rel=3e-4)
    radii = np.geomspace(0.01, 0.04, 50)
    assert fin.profile(radii, 2.0) == approx(exact.profile(radii), abs=3e-4)


def test_h_that_varies_round_the_fin_against_a_manufactured_solution():
    # The excess is exp(g): g is 0 at the root and flat at the rim, so eq. 7 gives the h it needs.
    k, thickness, inner, outer = 100, 1e-3, 0.01, 0.03
    span = np.log(outer / inner)

    def parts(radius, angle):
        u = np.log(radius / inner)
        return u * (u - 2 * span), 2 * (u - span), 0.6 + 0.2 * np.cos(angle - 1)

    def h(radius, angle):
        shape, slope, size = parts(radius, angle)
        radial = 2 * size + (size * slope) ** 2
        angular = shape * (0.6 - size) + (shape * 0.2 * np.sin(angle - 1)) ** 2
        return k * thickness / 2 * (radial + angular) / radius**2

    fin = fins.varying_annular_fin(h, k, thickness, inner, outer)
    assert fin.conductance == approx(k * thickness * 2 * np.pi * 2 * span * 0.6, rel=1e-4)
    radius, angle = np.meshgrid(np.linspace(inner, outer, 7), np.linspace(-7, 7, 29))
    shape, _, size = parts(radius, angle)
    assert fin.profile(radius, angle) == approx(np.exp(shape * size), abs=3e-4)


def test_kanes_equation_8_lies_between_its_bounds():
    # Cutting the fin into sectors can only lose heat, and perfect conduction round it only gain.
    shape, angles = (50, 5e-4, 0.01, 0.04), np.linspace(0, 2 * np.pi, 90, endpoint=False)

    def h(radius, angle):
        return 4000 * radius * (1 - 0.8 * np.sin(angle / 2) ** 2)

    fin = fins.varying_annular_fin(h, *shape)
    cut = fins.annular_fin(h(0.01, angles), *shape, exponent=1).conductance.mean()
    mixed = fins.annular_fin(h(0.01, angles).mean(), *shape, exponent=1).conductance
    assert cut < fin.conductance < mixed
    assert fin.profile(0.04, 0) < fin.profile(0.04, 1) < fin.profile(0.04, np.pi)
    assert fin.profile(0.04, 1) == approx(fin.profile(0.04, -1))


@pytest.mark.parametrize("inner", [1e-5, 0.005, 0.1])
def test_optimum_annular_fin_against_a_search_with_ht(inner):
    h, k, volume = 40.0, 200.0, 2e-6

    def shortfall(length):
        face = np.pi * ((inner + length) ** 2 - inner**2)
        efficiency = fin_efficiency_Kern_Kraus(2 * inner, 2 * (inner + length), volume / face, k, h)
        return -2 * h * face * efficiency

    search = minimize_scalar(shortfall, bounds=(0.005, 0.06), options={"xatol": 1e-9})
    best = fins.optimum_annular(h, k, inner, volume=volume)
    assert (best.length, best.conductance, best.volume) == approx((search.x, -search.fun, volume))
    again = fins.optimum_annular(h, k, inner, conductance=-search.fun)
    assert (again.thickness, again.volume) == approx((best.thickness, volume))


def test_optimum_annular_fin_on_a_wide_tube_is_the_straight_one():
    ring = fins.optimum_annular(40, 200, 1e3, conductance=5e3)
    straight = fins.optimum_straight(40, 200, 2e3 * np.pi, conductance=5e3)
    assert (ring.thickness, ring.length) == approx((straight.thickness, straight.length), rel=1e-4)
