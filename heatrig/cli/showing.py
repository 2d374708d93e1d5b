"""Prints results as a table, as CSV or as JSON."""

import sys

import numpy as np

from heatrig.cli.options import Units
from heatrig.cli.output import print_json, print_table, tell
from heatrig.logs import csv_text
from heatrig.results import Results
from heatrig.results.flagging import name_points
from heatrig.results.presenting import (
    describe_fit,
    deviations,
    document,
    equation,
    findings,
    flat_table,
    in_system,
    interval_text,
    main_quantities,
)
from heatrig.units import System, label

_BUDGET_LINES = 8


def print_results(results: Results, format: str, units: Units, budget: str | None = None) -> None:
    system = units.system
    if format == "json":
        print_json(document(results, system))
    elif format == "csv":
        sys.stdout.write(csv_text(*flat_table(results, system)))
        for note in results.notes:
            tell(note)
    else:
        _print_points(results, system)
        _print_remarks(results, system)
        if budget:
            _print_budgets(results, budget)


def _print_points(results: Results, system: System) -> None:
    for run in (batch.run for batch in results.batches):
        print(f"Run {run.number}: {run.name} ({run.kind}, {run.duration / 60:.0f} min)")
    points, units = in_system(results, system)
    if points.empty:
        return
    names = main_quantities(results)
    tags = ["run"] * (len(results.batches) > 1) + ["point"]
    tags += [name for name in results.labels if name not in ("calibration", "excluded")]
    truth = ["true_h"] * ("true_h" in points)
    rows = [
        [
            *("" if row[tag] is None or row[tag] != row[tag] else str(row[tag]) for tag in tags),
            ("yes" if row["accepted"] else "NO") + "*" * bool(row["flags"]),
            *(interval_text(row, name) for name in names + truth),
        ]
        for row in points.to_dict("records")
    ]
    headers = [f"{name}\n{label(units[name])}" for name in names + truth]
    print_table([f"{tag}\n" for tag in (*tags, "accepted")] + headers, rows)
    if results.propagation:
        print("± is a 95 % interval.")


def _print_remarks(results: Results, system: System) -> None:
    points = results.points
    flagged: dict[str, list[tuple[int, int]]] = {}
    for run, point, flags in zip(points["run"], points["point"], points["flags"], strict=True):
        for flag in flags:
            flagged.setdefault(flag, []).append((run, point))
    for flag, where in flagged.items():
        named = name_points(where)
        print(f"* {named if len(results.batches) > 1 else named.partition(', ')[2]}: {flag}")
    for source in points["calibration"].dropna().unique() if "calibration" in points else ():
        print(f"Calibration from {source}.")
    for fit in results.fits:
        print(f"\n{f'{fit.title}: ' if fit.group else ''}{equation(fit)}")
        print("  " + " ".join(describe_fit(fit, results.units)))
    for reference in results.references:
        off, outside = deviations(results, reference)
        if off.size:
            print(
                f"Against {reference.correlation.name}: {reference.quantity} is "
                f"{100 * off.min():+.1f} to {100 * off.max():+.1f} %"
                + (f"; {outside} of {off.size} points are outside its range." if outside else ".")
                + (f" {reference.correlation.warning}" if reference.correlation.warning else "")
            )
    for finding in findings(results, system):
        print(f"{finding.description}: {finding.value:.4g} {finding.unit}".strip())
    for note in results.notes:
        print(note)
    if results.unstated:
        print(f"No accuracy is stated for, so the intervals omit: {', '.join(results.unstated)}.")


def _print_budgets(results: Results, quantity: str) -> None:
    for index, row in enumerate(results.points.to_dict("records")):
        lines = results.budget(index, quantity)[:_BUDGET_LINES]
        if lines:
            print(f"\nRun {row['run']}, point {row['point']}: uncertainty of {quantity}")
            cells = [
                [
                    s.source,
                    f"{100 * s.standard / abs(row[quantity] or np.nan):.2f}",
                    f"{100 * s.share:.1f}",
                ]
                for s in lines
            ]
            print_table(["source", "standard uncertainty, %", "share of the variance, %"], cells)
