"""The commands that work on stored runs."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from heatrig.cli.options import (
    DEFAULT_DB,
    DbOption,
    ForceOption,
    Format,
    FormatOption,
    RigOption,
    RunArgument,
    RunsArgument,
    Units,
    UnitsOption,
    run_number,
)
from heatrig.cli.output import print_rows, tell
from heatrig.errors import InputError


class Uncertainty(StrEnum):
    first_order = "first-order"
    monte_carlo = "monte-carlo"
    none = "none"


class What(StrEnum):
    results = "results"
    raw = "raw"
    converted = "converted"


ReplayOption = Annotated[int, typer.Option(min=0, help="Take the points of this replay.")]
CalibrationOption = Annotated[
    list[int] | None, typer.Option(metavar="RUN", help="Borrow this run's calibration points.")
]
UncertaintyOption = Annotated[Uncertainty, typer.Option(help="How to propagate it.")]
TrialsOption = Annotated[int, typer.Option(max=10**7, help="For Monte Carlo.")]
SamplingSeedOption = Annotated[int, typer.Option("--seed", help="For Monte Carlo.")]
ExponentOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE", help="Fix an exponent of the fit (Re=0.65), or free it (Pr=free)."
    ),
]
ByOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LABEL", help="Fit each specimen, run or label apart; 'none' for one fit."
    ),
]
BreakOption = Annotated[
    str | None, typer.Option("--break-at", help="Let the exponent change at this value, or 'auto'.")
]


def fit_options(
    exponents: list[str] | None, by: list[str] | None, at: str | None
) -> dict[str, Any]:
    """Turn the command line's options for the fit into those of ``reduce``."""
    from heatrig.logs.text import naming
    from heatrig.units import parse_quantity

    chosen: dict[str, float | None] = {}
    for text in exponents or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        with naming(f"--exponent {text}"):
            if not equals:
                raise InputError("write it as Re=0.65 or Re=free")
            chosen[name] = None if value == "free" else float(parse_quantity(value, ""))
    with naming("--break-at"):
        place = at if at in (None, "auto") else float(parse_quantity(str(at), ""))
        if isinstance(place, float) and place <= 0:
            raise InputError("it must be above zero")
    groups = None if not by else [name for name in by if name != "none"]
    return {"exponents": chosen, "by": groups, "break_at": place}


def reduce(
    runs: RunsArgument = None,
    rig: RigOption = None,
    replay: ReplayOption = 0,
    calibration: CalibrationOption = None,
    uncertainty: UncertaintyOption = Uncertainty.first_order,
    trials: TrialsOption = 20_000,
    seed: SamplingSeedOption = 0,
    exponent: ExponentOption = None,
    by: ByOption = None,
    break_at: BreakOption = None,
    budget: Annotated[
        str | None,
        typer.Option(metavar="QUANTITY", help="Rank the sources of its uncertainty, such as h's."),
    ] = None,
    db: DbOption = DEFAULT_DB,
    format: FormatOption = Format.table,
    units: UnitsOption = Units.si,
) -> None:
    """Print the results of one or more runs."""
    from heatrig import results
    from heatrig.cli.showing import print_results
    from heatrig.db import open_store

    options = fit_options(exponent, by, break_at)
    with open_store(db) as store:
        reduced = results.reduce(
            store, runs, rig=rig, replay=replay, calibration=calibration or (),
            uncertainty=uncertainty.value, trials=trials, seed=seed, **options,
        )  # fmt: skip
    print_results(reduced, format, units, budget)


def exclude(
    points: Annotated[list[int], typer.Argument(metavar="POINT...")],
    reason: Annotated[str | None, typer.Option(help="Why; it is stored with the run.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take the points back in.")] = False,
    run: Annotated[int | None, typer.Option(help="The latest by default.")] = None,
    db: DbOption = DEFAULT_DB,
) -> None:
    """Leave points out of fits and calibrations. They stay in the table, flagged."""
    from heatrig.db import open_store

    if not undo and not (reason or "").strip():
        raise InputError("give the --reason for leaving a point out")
    with open_store(db) as store, store.transaction():
        number = store.run(run).number
        for point in points:
            store.include(number, point) if undo else store.exclude(number, point, str(reason))
    tell(f"Run {number}: {'took back' if undo else 'excluded'} {', '.join(map(str, points))}.")


def export(
    output: Annotated[Path, typer.Option("--output", "-o", help="A .csv, .parquet or .xlsx file.")],
    run: RunArgument = None,
    what: Annotated[
        What, typer.Option(help="The results, or the scans raw or converted.")
    ] = What.raw,
    rig: RigOption = None,
    replay: ReplayOption = 0,
    force: ForceOption = False,
    db: DbOption = DEFAULT_DB,
    units: UnitsOption = Units.si,
) -> None:
    """Write a run's scans or results, with their units."""
    from heatrig.db import open_store
    from heatrig.logs import write_table
    from heatrig.results import reduce
    from heatrig.results.presenting import flat_table
    from heatrig.results.scans import converted_scans, raw_scans
    from heatrig.rig.load import load_rig

    if (replay and what is not What.results) or (rig and what is What.raw):
        raise InputError(f"--{'replay' if replay else 'rig'} does not change --what {what}")
    system, given = units.system, load_rig(rig) if rig else None
    with open_store(db) as store:
        if what is What.results:
            table = flat_table(reduce(store, run, rig=given, replay=replay), system)
        elif what is What.raw:
            table = raw_scans(store, store.run(run))
        else:
            table = converted_scans(store, store.run(run), given, system)
    write_table(*table, output, overwrite=force)
    tell(f"Wrote {len(table[0]):,} rows to {output}")


def runs(
    db: DbOption = DEFAULT_DB,
    format: FormatOption = Format.table,
    units: Annotated[Units, typer.Option(hidden=True)] = Units.si,
) -> None:
    """List the stored runs."""
    from heatrig.db import open_store

    with open_store(db) as store:
        rows = [
            {
                "run": run.number,
                "name": run.name,
                "kind": run.kind,
                "status": run.status,
                "started": run.started.strftime("%Y-%m-%dT%H:%M:%SZ"),
                "rig_time": run.duration,
                "scans": run.scan_count,
                "points": len(points := store.points(run.number)),
                "accepted": sum(point.accepted for point in points),
                "logs": run.details.get("source"),
            }
            for run in store.runs()
        ]
    print_rows(rows, {"rig_time": "s"}, format)
    if not rows:
        tell(f"{store.location} holds no runs yet.")


def push(
    url: Annotated[
        str, typer.Argument(metavar="URL", help="A postgresql:// URL or a SQLite file.")
    ],
    runs: Annotated[
        list[int] | None, typer.Argument(metavar="RUN", parser=run_number, help="All by default.")
    ] = None,
    db: DbOption = DEFAULT_DB,
) -> None:
    """Copy runs to a shared archive. It is safe to repeat and to interrupt."""
    from heatrig.db import archive, open_store

    conflict = False
    with open_store(db) as source, open_store(url, create=True) as target:
        for pushed in archive.push(source, target, runs or None):
            there = f" (run {pushed.target_run} in {target.location})" if pushed.target_run else ""
            tell(f"Run {pushed.source_run}: {pushed.outcome}{there}")
            conflict |= pushed.outcome == "skipped: the archive has different scans"
    raise typer.Exit(conflict)
