"""Budgets, fits and comparisons as a user meets them, on logs made from a known law."""

import io
import math

import numpy as np
import pandas as pd
import pytest
import tomlkit
from pytest import approx

import heatrig as api
from heatrig.results.presenting import plus_minus, within
from tests.support import BTU_COEFFICIENT, heatrig

SPEEDS = (3, 4, 5.5, 7.5, 10, 14, 19, 26)


def plate(length=0.1, **tables):
    rig = {
        "name": "Plate",
        "channels": {
            "surface": {"columns": ["a", "b"], "accuracy": "0.4 K"},
            "air": {"accuracy": "0.2 K"},
            "power": {"accuracy": "1 %"},
            "velocity": {"accuracy": "2 %"},
        },
        "method": {
            "name": "heated-surface",
            "shape": "plate",
            "length": f"{length} m +- 1 mm",
            "width": "0.1 m +- 0 m",
        },
        "air": {"barometer": "100 kPa +- 0.2 kPa"},
        "losses": {"conduction": {"conductance": "0 W/K"}},
        "log": {"point": "point", "labels": "day"},
        "fit": {"response": "h", "exponents": {"velocity": "free"}},
    }
    return rig | tables


def take(folder, rig, law=lambda speed: 12 * speed**0.6, speeds=SPEEDS, day="Mon", noise=None):
    """Import points at an excess of 40 K. ``noise`` is (scans, 2), added to the two sensors."""
    area = 0.1 * float(rig["method"]["length"].split()[0])
    rows = [
        (point, day, 60 + a, 60 + b, 20, law(speed) * area * 40, speed)
        for point, speed in enumerate(speeds, 1)
        for a, b in (np.zeros((3, 2)) if noise is None else noise)
    ]
    header = "point,day,a [degC],b [degC],air [degC],power [W],velocity [m/s]"
    pd.DataFrame(rows, columns=header.split(",")).to_csv(folder / "log.csv", index=False)
    (folder / "rig.toml").write_text(tomlkit.dumps(rig), encoding="utf-8")
    heatrig(folder, "import", "rig.toml", "log.csv")


def reduce(folder, *runs, **options):
    with api.open_store(folder / "heatrig.db") as store:
        return api.reduce(store, runs, **options)


def lines(results, quantity="h", row=0):
    return {line.source: line.standard for line in results.budget(row, quantity)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Run 1 follows h = 12 V^0.6; run 2 bends at 8 m/s; run 3 is a longer plate."""
    folder = tmp_path_factory.mktemp("plates")
    take(folder, plate())
    take(folder, plate(), lambda v: 12 * v**0.6 * max(v / 8, 1) ** 0.25, day="Tue")
    take(folder, plate(0.2), lambda v: 12 * v**0.6 * 2**-0.4)
    return folder


# Relative standard uncertainties of h, by hand.
BUDGET = {
    "length": 0.005,
    "power accuracy": 0.005,
    "surface accuracy": 0.2 / math.sqrt(2) / 40,
    "air accuracy": 0.1 / 40,
}
H, H_U = 12 * 3**0.6, math.hypot(*BUDGET.values())


def test_the_budget_in_python_json_csv_and_the_table(folder):
    expected = {source: H * part for source, part in BUDGET.items()}
    assert lines(reduce(folder, 1)) == approx(expected, rel=1e-4)
    point = heatrig(folder, "reduce", 1, "--format", "json", "--units", "us").json["points"][0]
    assert (point["h"], point["h_u"]) == approx(np.array([1, H_U]) * H / BTU_COEFFICIENT, rel=1e-4)
    assert {b["source"]: b["u"] * BTU_COEFFICIENT for b in point["budget"]} == approx(
        expected, 1e-4
    )
    shares = [line["share"] for line in point["budget"]]
    assert shares == sorted(shares, reverse=True) and sum(shares) == approx(1)
    text = heatrig(folder, "reduce", 1, "--budget", "h", "--format", "csv").out
    table = pd.read_csv(io.StringIO(text)).query("point == 1").set_index("source")
    assert table["h_u [W/(m^2 K)]"].to_dict() == approx(expected, rel=1e-4)
    assert "h = 23.20 ± 0.38 W/(m^2 K)" in heatrig(folder, "reduce", 1, "--budget", "h").out


def test_the_budget_of_a_temperature_is_in_degrees_of_difference(folder):
    options = ("--budget", "air", "--units", "us", "--format", "json")
    point = heatrig(folder, "reduce", 1, *options).json["points"][0]
    assert (point["air"], point["air_u"], point["budget"][0]["u"]) == approx((68, 0.18, 0.18))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--budget", "hh"], "did you mean 'h'"),
        (["--budget", "h", "--uncertainty", "none"], "needs an uncertainty"),
        (["--exponent", "lenght=free"], "did you mean 'length'"),
        (["--by", "dya"], "did you mean 'day'"),
        (["--uncertainty", "monte-carlo", "--trials", "5"], "at least 100 trials"),
        (["--calibration", "2"], "run 2 has no calibration points"),
    ],
)
def test_a_bad_option_prints_nothing_but_its_cause(folder, options, message):
    done = heatrig(folder, "reduce", 1, *options, expect=2)
    assert message in done.err and done.out == ""


def test_monte_carlo_is_seeded_and_agrees(folder):
    first, again, other = (
        reduce(folder, 1, uncertainty="monte-carlo", trials=4000, seed=seed) for seed in (1, 1, 2)
    )
    assert first.points["h_u"][0] == again.points["h_u"][0] != other.points["h_u"][0]
    point = first.points.iloc[0]
    assert point["h_u"] == approx(H * H_U, rel=0.04)
    assert point["h_high"] - point["h_low"] == approx(2 * 1.96 * H * H_U, rel=0.06)
    assert not any("disagree" in note for note in first.notes)


def test_monte_carlo_tells_when_first_order_fails(tmp_path):
    rig = plate()
    rig["channels"]["air"]["accuracy"] = "25 K rectangular"
    take(tmp_path, rig, speeds=[3])
    out = heatrig(tmp_path, "reduce", "--uncertainty", "monte-carlo").out
    assert "disagree about h (run 1, point 1)" in out
    assert f"23 ({H * 40 / (40 + 23.75):.0f} to {H * 40 / (40 - 23.75):.0f})" in out


def test_a_shared_error_cancels_in_a_difference(tmp_path):
    shared = {"bath": {"accuracy": "2 K", "channels": ["surface", "air"]}}
    take(tmp_path, plate(shared_errors=shared), speeds=[3])
    results = reduce(tmp_path)
    assert lines(results, "surface")["bath (shared)"] == approx(1)
    assert results.points["h_u"][0] == approx(H * H_U, rel=1e-4)


def test_what_has_no_accuracy_is_listed(tmp_path):
    rig = plate(gates={"balance": {"guard": "1 K"}})
    rig["channels"] |= {"power": {}, "guard": {"difference": ["air", "air"]}}
    rig["method"]["width"] = "0.1 m"
    take(tmp_path, rig, speeds=[3], noise=np.zeros((1, 2)))
    results = reduce(tmp_path)
    assert set(results.unstated) == {"power accuracy", "width", "guard imbalance"}
    assert "omit scatter" in " ".join(results.notes)
    assert "power accuracy" in heatrig(tmp_path, "reduce").out
    assert "power accuracy" in heatrig(tmp_path, "reduce", "--format", "csv").err


def test_a_bare_number_is_not_a_relative_accuracy(tmp_path):
    rig = plate(air={"viscosity_accuracy": "0.01"})
    (tmp_path / "rig.toml").write_text(tomlkit.dumps(rig), encoding="utf-8")
    with pytest.raises(api.InputError, match=r"viscosity_accuracy.*in percent"):
        api.load_rig(tmp_path / "rig.toml")


def test_each_sensor_has_its_own_scatter_in_a_local_result(tmp_path):
    rig = plate()
    rig["method"]["positions"] = ["25 mm", "75 mm"]
    take(tmp_path, rig, speeds=[3], noise=np.random.default_rng(0).normal(0, 0.1, (400, 2)))
    results = reduce(tmp_path)
    one = H * 0.1 / 20 / 40
    assert lines(results, "h")["surface scatter"] == approx(one / math.sqrt(2), rel=0.3)
    assert lines(results, "h_local_1")["surface scatter"] == approx(one, rel=0.25)


def test_common_errors_do_not_average_away_in_a_fit(folder):
    free, fixed = reduce(folder, 1).fit, reduce(folder, 1, exponents={"velocity": 0.6}).fit
    assert (free.C, free.n) == approx((12, 0.6))
    assert free.n_u < 1e-6  # every error here is one factor on all points
    assert fixed.C_u / fixed.C == approx(math.hypot(H_U, 0.6 * 0.01), rel=1e-3)


def test_a_dimension_is_a_variable_and_each_run_measured_its_own(folder):
    fit = reduce(folder, 1, 3, exponents={"length": None}).fit
    assert fit.exponents == approx({"velocity": 0.6, "length": -0.4})
    assert fit.exponents_u["length"] == approx(0.6 * math.hypot(0.005, 0.0025) / math.log(2), 0.01)


def test_groups_and_breaks(folder):
    monday, tuesday = reduce(folder, 1, 2, by="day", break_at="auto").fits
    assert (monday.group, monday.break_point) == ({"day": "Mon"}, None)
    bend = tuesday.break_point
    assert (tuesday.n, bend.at, bend.exponent_above) == approx((0.6, 8, 0.85), rel=1e-3)
    out = heatrig(folder, "reduce", 1, 2, "--by", "run", "--break-at", "8").out
    assert "run 2: h = " in out and "the exponent is 0.85" in out
    assert len(heatrig(folder, "reduce", 1, 2, "--format", "json").json["fits"]) == 1


@pytest.mark.parametrize(
    ("speeds", "message"), [((3, 9), "at least 3 points"), ((3, 3.05, 3.1), "too narrow")]
)
def test_a_fit_that_cannot_be_made_is_explained(tmp_path, speeds, message):
    take(tmp_path, plate(), speeds=speeds)
    document = heatrig(tmp_path, "reduce", "--format", "json").json
    assert document["fit"] is None and message in " ".join(document["notes"])


def test_an_outlier_is_kept_until_it_is_excluded(tmp_path):
    take(tmp_path, plate(), lambda speed: 12 * speed**0.6 * (1.5 if speed == 19 else 1))
    fit = heatrig(tmp_path, "reduce", "--format", "json").json["fit"]
    assert [each["point"] for each in fit["residuals"] if each["outlier"]] == [7]
    assert fit["count"] == 8 and fit["n"] > 0.65
    against = heatrig(tmp_path, "reduce").out.partition("Against")[2]
    heatrig(tmp_path, "exclude", 7, "--reason", "door open")
    results = reduce(tmp_path)
    assert (results.fit.count, results.fit.n) == (7, approx(0.6))
    assert results.points["excluded"][6] == "door open" and results.points["h"][6] > 0
    assert heatrig(tmp_path, "reduce").out.partition("Against")[2] != against
    heatrig(tmp_path, "exclude", 7, "--undo")
    assert reduce(tmp_path).fit.count == 8


def test_a_comparison_is_marked_outside_its_range(tmp_path):
    heatrig(tmp_path, "init", "burley-1961", ".")
    rig = tomlkit.parse((tmp_path / "rig.toml").read_text(encoding="utf-8"))
    rig["method"]["tube_pitch"] = "2.5 in"
    (tmp_path / "rig.toml").write_text(tomlkit.dumps(rig), encoding="utf-8")
    heatrig(tmp_path, "import", "rig.toml", "readings.csv")
    table = pd.read_csv(io.StringIO(heatrig(tmp_path, "reduce", "--format", "csv").out))
    # Briggs and Young's Re is on the bare tube and the narrowest section, and ends at 8,000.
    reynolds = table["Re"] * 0.75 / 0.918 / (1 - (0.75 + 0.014 / 0.125) / 2.5)
    inside = table["in range of Briggs-Young"]
    assert inside.tolist() == (reynolds < 8000).tolist() and 0 < inside.sum() < len(table)
    assert f"outside its range: points {inside.sum() + 1}-" in heatrig(tmp_path, "reduce").out


@pytest.mark.parametrize(
    ("value", "half_width", "text"),
    [
        (14.4231, 0.412, "14.42 ± 0.41"),
        (11313.0, 158.0, "11310 ± 160"),
        (0.5, 0.0996, "0.50 ± 0.10"),
        (1.872e-5, 1.9e-7, "(1.872 ± 0.019)e-5"),
        (math.nan, 1.0, "-"),
    ],
)
def test_digits(value, half_width, text):
    assert plus_minus(value, half_width) == text
    assert within(value, value - half_width, value + half_width) == text


def test_drift_of_the_excess_is_an_error_but_drift_of_the_speed_is_not(folder, monkeypatch):
    left = {"excess": (0.12, 0.05), "velocity": (0.3, 0.0)}
    monkeypatch.setattr("heatrig.results.model.drifts", lambda point: left)
    results = reduce(folder, 1)
    assert lines(results)["excess drift"] == approx(H * 0.13 / 40, rel=1e-3)
    assert list(lines(results, "velocity")) == ["velocity accuracy"]
