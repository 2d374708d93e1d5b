"""Results as a reader wants them: in a unit system, with sensible digits."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from heatrig.arrays import Array
from heatrig.reduction.methods.charts import Finding
from heatrig.reduction.sampling import NORMAL_COVERAGE_FACTOR
from heatrig.results.fitting import Fit
from heatrig.results.results import Reference, Results
from heatrig.units import System, conversion, display_unit, from_si, label


def in_system(results: Results, system: System) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the points in a system's units, and those units."""
    units = {name: display_unit(si, system) for name, si in results.units.items()}
    converted = {
        name: from_si(results.points[name], results.units[name], unit)
        for name, unit in units.items()
        if unit != results.units[name]
    }
    return results.points.assign(**converted), units


def flat_table(results: Results, system: System) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the points for a spreadsheet: each cell a number or text."""
    points, units = in_system(results, system)
    return points.assign(flags=["; ".join(flags) for flags in points["flags"]]), units


def plus_minus(value: float, half_width: float) -> str:
    """Return "14.42 ± 0.41": two digits of the half-width, and the value to the same place."""
    if not math.isfinite(value):
        return "-"
    if not (math.isfinite(half_width) and half_width > 1e-9 * abs(value)):
        return f"{value:.5g}"
    places = 1 - math.floor(math.log10(float(f"{half_width:.1e}")))
    if not -4 <= places <= 6:
        power = math.floor(math.log10(max(abs(value), half_width)))
        digits = max(places + power, 0)
        return f"({value / 10**power:.{digits}f} ± {half_width / 10**power:.{digits}f})e{power}"
    shown = (f"{round(number, places) + 0.0:.{max(places, 0)}f}" for number in (value, half_width))
    return " ± ".join(shown)


def interval_text(row: Mapping[Any, Any], name: str) -> str:
    """Return a point's value with its 95 % interval."""
    half_width = NORMAL_COVERAGE_FACTOR * row.get(f"{name}_u", math.nan)
    if f"{name}_low" in row:
        half_width = (row[f"{name}_high"] - row[f"{name}_low"]) / 2
    return plus_minus(row[name], half_width)


def main_quantities(results: Results) -> list[str]:
    """Return the quantities of the short table."""
    points = results.points
    return [n for n, what in results.described.items() if what.main and points[n].notna().any()]


def terms(fit: Fit) -> tuple[str, dict[str, str]]:
    """Return the coefficient and each exponent as text, with 95 % intervals, in SI."""
    low, high = fit.interval("C")
    powers = {
        name: plus_minus(n, fit.interval(name)[1] - n) if name in fit.free else f"{n:g}"
        for name, n in fit.exponents.items()
    }
    return plus_minus(fit.C, (high - low) / 2), powers


def equation(fit: Fit) -> str:
    """Return "Nu = (0.098 ± 0.021) Re^(0.666 ± 0.024) Pr^0.375"."""
    coefficient, powers = terms(fit)
    words = (f"{name}^({n})" if name in fit.free else f"{name}^{n}" for name, n in powers.items())
    return f"{fit.response} = ({coefficient}) {' '.join(words)}"


def deviations(results: Results, reference: Reference) -> tuple[Array, int]:
    """Return measured / predicted - 1 at the accepted points, and how many are out of range."""
    off = results.points[reference.quantity].to_numpy() / reference.predicted - 1
    known = np.isfinite(off) & results.points["accepted"].to_numpy()
    return off[known], int((known & ~reference.inside).sum())


def describe_fit(fit: Fit, units: Mapping[str, str]) -> list[str]:
    """Return the sentences that go with the equation."""
    ranges = ", ".join(
        f"{name} {low:.4g} to {high:.4g} {label(units.get(name, ''))}".strip()
        if high < 1e4
        else f"{name} {low:,.0f} to {high:,.0f} {label(units.get(name, ''))}".strip()
        for name, (low, high) in fit.ranges.items()
        if name in (fit.variable, *fit.free)
    )
    lines = [f"{fit.count} points, {ranges}; they scatter by {100 * fit.scatter:.2g} % about it."]
    if dimensional := [name for name in (fit.response, *fit.exponents) if units.get(name)]:
        named = ", ".join(f"{name} in {label(units[name])}" for name in dimensional)
        lines.append(f"C is for {named}.")
    if bend := fit.break_point:
        above = plus_minus(
            bend.exponent_above, fit.coverage_factors["exponent above"] * bend.exponent_above_u
        )
        place = plus_minus(bend.at, NORMAL_COVERAGE_FACTOR * bend.at_u)
        lines.append(f"Above {bend.variable} = {place} the exponent is {above}.")
    return lines


def findings(results: Results, system: System) -> list[Finding]:
    """Return the methods' findings in a system's units."""
    pairs = [(found, display_unit(found.unit, system)) for found in results.findings()]
    return [replace(f, value=from_si(f.value, f.unit, unit), unit=label(unit)) for f, unit in pairs]


def document(results: Results, system: System) -> dict[str, Any]:
    """Return what `--format json` prints. A fit stays in SI, whatever the system."""
    points, units = in_system(results, system)
    runs = [batch.run for batch in results.batches]
    rows: list[dict[Any, Any]] = (
        points.astype(object).where(points.notna(), None).to_dict("records")
    )
    h_scale = conversion(units["h"], results.units["h"])[0] if "h" in units else 1.0
    for index, row in enumerate(rows):
        row["budget"] = [
            {"source": line.source, "u": line.standard / h_scale, "share": line.share}
            for line in (results.budget(index) if "h" in units else ())
        ]
        row["references"] = [
            {
                "correlation": reference.correlation.name,
                "quantity": reference.quantity,
                "value": from_si(
                    reference.predicted[index],
                    results.units[reference.quantity],
                    units[reference.quantity],
                ),
                "in_range": reference.inside[index],
            }
            for reference in results.references
            if np.isfinite(reference.predicted[index])
        ]
    fits = [_fit_document(fit, results) for fit in results.fits]
    return {
        "run": runs[0].number,
        "runs": [run.number for run in runs],
        "status": runs[-1].status,
        "simulated": any(run.kind == "simulated" for run in runs),
        "rig_time": sum(run.duration for run in runs),
        "units": {name: label(unit) for name, unit in units.items()},
        "points": rows,
        "fit": fits[0] if fits else None,
        "fits": fits,
        "findings": [vars(finding) for finding in findings(results, system)],
        "unstated": results.unstated,
        "notes": results.notes,
    }


def _fit_document(fit: Fit, results: Results) -> dict[str, Any]:
    points = results.points.iloc[list(fit.rows)]
    return {
        "C": fit.C,
        "C_u": fit.C_u,
        "n": fit.n,
        "n_u": fit.n_u,
        "response": fit.response,
        "group": fit.group,
        "units": {name: label(results.units[name]) for name in (fit.response, *fit.exponents)},
        "exponents": fit.exponents,
        "exponents_u": fit.exponents_u,
        "intervals": {name: fit.interval(name) for name in ("C", *fit.free)},
        "covariance": {"names": fit.names, "matrix": fit.covariance},
        "ranges": fit.ranges,
        "count": fit.count,
        "scatter": fit.scatter,
        "break": fit.break_point and vars(fit.break_point),
        "residuals": [
            {"run": run, "point": point, "residual": residual, "outlier": outlier}
            for run, point, residual, outlier in zip(
                points["run"], points["point"], fit.residuals, fit.outliers, strict=True
            )
        ],
    }
