"""The commands that send logged readings through the gates."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heatrig.cli import log_options as how
from heatrig.cli.options import (
    DEFAULT_DB,
    DbOption,
    Format,
    FormatOption,
    RigArgument,
    RigOption,
    RunArgument,
    Units,
)
from heatrig.cli.output import print_json, print_rows, tell
from heatrig.errors import InputError

if TYPE_CHECKING:
    from heatrig.db import Point
    from heatrig.logs import ReadOptions

_MOST_WARNINGS = 30
_PROGRESS_EVERY = 1.0  # s


def _progress() -> Callable[[str, int, int], None]:
    """Return a function that says how far the work is, at most once a second."""
    due = time.monotonic() + _PROGRESS_EVERY

    def report(doing: str, done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _PROGRESS_EVERY
            tell(f"{doing}: {done:,} of {total:,} scans")

    return report


def import_(
    rig_file: RigArgument,
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="They make one run.")],
    constants: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="CHANNEL=VALUE",
            help='A constant, such as "velocity=4 m/s": once, or once for each log.',
        ),
    ] = None,
    again: Annotated[bool, typer.Option("--again", help="Import a log a second time.")] = False,
    sheet: how.Sheet = None,
    encoding: how.Encoding = None,
    separator: how.Separator = None,
    decimal: how.Decimal = None,
    header_line: how.HeaderLine = None,
    date_order: how.DateOrder = None,
    time_column: how.TimeColumn = None,
    time_unit: how.TimeUnit = None,
    time_zone: how.TimeZone = None,
    db: DbOption = DEFAULT_DB,
) -> None:
    """Store logs as a run, and find or check its points."""
    arguments = dict(locals())
    from heatrig.daq.importing import read_logs, store_logs
    from heatrig.db import open_store
    from heatrig.report.notation import counted
    from heatrig.rig.load import load_rig

    rig = load_rig(rig_file)
    values: dict[str, list[str]] = {}
    for text in constants or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f'--set {text}: write it as "velocity=4 m/s"')
        values.setdefault(name.strip(), []).append(value)
    tell(f"Reading {', '.join(map(str, logs))}")
    stack = read_logs(rig, logs, how.read_options(arguments, rig.log), values)
    with open_store(db, create=True) as store:
        imported = store_logs(rig, stack, store, again=again, progress=_progress())
        warnings = [*store.warnings, *imported.warnings]
    _warn(warnings)
    flagged = sum(bool(point.flags) for point in imported.points)
    tell(
        f"Run {imported.run}: {counted(imported.scans, 'scan')}, "
        f"{counted(len(imported.points), 'point')}, {flagged} flagged by the gates."
    )
    if imported.points:
        tell("`heatrig reduce` prints the results.")
    else:
        reason = imported.obstacle if stack.stretches else "no row has a mark"
        tell(f"No point was found: {reason}.")
        tell(
            "Change [gates] in the rig file and try `heatrig replay --rig`; or import --again, "
            "with `point` or `whole` under [log], or --time-column none for a point a row."
        )


def draft(log: Path, options: "ReadOptions") -> str:
    """Show how a log was understood, and return the rig file that is drafted from it."""
    from heatrig.logs import load_log
    from heatrig.rig.drafting import draft_rig

    frame = load_log(log, options).frame
    text, roles = draft_rig(frame, log.name, options)
    span = f"over {frame.index.max():g} s" if frame.attrs["timed"] else "with no time column"
    print(f"{log}: {frame.attrs['format']}, {len(frame):,} rows {span}")
    for matter, found in frame.attrs["understood"].items():
        print(f"  {matter}: {'none' if found is None else found}")
    rows = []
    for name, column in frame.items():
        ends = (column.min(), column.max()) if column.dtype.kind in "fiu" else ("text", None)
        facts = (name, frame.attrs["units"][name], *ends, roles.get(str(name), ""))
        rows.append(dict(zip(("column", "unit", "lowest", "highest", "role"), facts, strict=True)))
    print_rows(rows, {}, Format.table)
    _warn(frame.attrs["warnings"])
    return text


def _warn(warnings: list[str]) -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        tell(f"warning: {warning}")
    if len(warnings) > _MOST_WARNINGS:
        tell(f"and {len(warnings) - _MOST_WARNINGS} more warnings")


def replay(
    run: RunArgument = None,
    rig: RigOption = None,
    db: DbOption = DEFAULT_DB,
    format: FormatOption = Format.table,
    units: Annotated[Units, typer.Option(hidden=True)] = Units.si,
) -> None:
    """Send a run's scans through the gates again, and show what changes."""
    from heatrig.daq.replay import pair_points, replay_run
    from heatrig.db import open_store
    from heatrig.results.batches import stored_rig
    from heatrig.rig.load import load_rig

    with open_store(db) as store:
        record, report = store.run(run), _progress()
        used = load_rig(rig) if rig else stored_rig(store, record)
        points = replay_run(used, store, record, lambda n: report("gating", n, record.scan_count))
        rows = [_change(*pair) for pair in pair_points(store.points(record.number), points)]
        number = store.add_gating(record.number, used.text, points)
    changed = sum(row["change"] != "same" for row in rows)
    if format == "json":
        print_json({"run": record.number, "replay": number, "changed": changed, "points": rows})
    elif rows:
        rows = [row | {"flags": "; ".join(row["flags"])} for row in rows]
        print_rows(rows, dict.fromkeys(("start", "end", "start_before", "end_before"), "s"), format)
    tell(f"{changed} of {len(rows)} points change. The original verdicts are kept.")
    tell(f"`heatrig reduce {record.number} --replay {number}` reduces these points.")


def _change(before: "Point | None", after: "Point | None") -> dict[str, Any]:
    if before is None or after is None:
        change = "new" if after else "gone"
    elif before.accepted != after.accepted:
        change = "now accepted" if after.accepted else "no longer accepted"
    elif (before.first_scan, before.last_scan) != (after.first_scan, after.last_scan):
        change = "another window"
    else:
        change = "same" if before.flags == after.flags else "other flags"
    return {
        "point": after and after.number,
        "change": change,
        "accepted": after and after.accepted,
        "start": after and after.start,
        "end": after and after.end,
        "start_before": before and before.start,
        "end_before": before and before.end,
        "flags": after.flags if after else (),
    }


def steady(
    log: Annotated[Path, typer.Argument(metavar="LOG")],
    column: Annotated[str, typer.Option(metavar="NAME", help="The column to judge.")],
    tolerance: Annotated[str, typer.Option(metavar="X", help='In its unit, or as "0.2 K".')],
    window: Annotated[str, typer.Option(metavar="SECONDS", help='Or as "5 min".')],
    horizon: Annotated[
        str | None, typer.Option(metavar="SECONDS", help="For ramps; six windows by default.")
    ] = None,
    sheet: how.Sheet = None,
    encoding: how.Encoding = None,
    separator: how.Separator = None,
    decimal: how.Decimal = None,
    header_line: how.HeaderLine = None,
    date_order: how.DateOrder = None,
    time_column: how.TimeColumn = None,
    time_unit: how.TimeUnit = None,
    time_zone: how.TimeZone = None,
    format: FormatOption = Format.table,
    units: Annotated[Units, typer.Option(hidden=True)] = Units.si,
) -> None:
    """Find the steady spans of one column of any log. Means are in the column's own unit."""
    arguments = dict(locals())
    import pandas as pd

    from heatrig.daq.spans import steady_spans
    from heatrig.logs import find_column, load_log
    from heatrig.logs.text import naming

    frame = load_log(log, how.read_options(arguments)).frame
    with naming(log):
        name = find_column(frame, column)
        if not frame.attrs["timed"]:
            raise InputError("there is no time column; name it with --time-column")
        if not pd.api.types.is_numeric_dtype(frame[name]) or frame[name].isna().all():
            raise InputError(f"the column '{name}' holds no numbers")
    unit = frame.attrs["units"].get(name, "")
    limit, seconds = _step("--tolerance", tolerance, unit), _step("--window", window, "s")
    ahead = None if horizon is None else _step("--horizon", horizon, "s")
    _warn(frame.attrs["warnings"])
    spans = [vars(s) for s in steady_spans(frame.index, frame[name], limit, seconds, ahead)]
    if format == "json":
        print_json({"spans": spans})
    elif spans:
        mean = f"mean [{unit}]" if unit else "mean"
        rows = [{"start": s["start"], "end": s["end"], mean: s["mean"]} for s in spans]
        print_rows(rows, {"start": "s", "end": "s"}, format)
    if not spans:
        tell(f"'{name}' is never steady to {tolerance} over {seconds:g} s.")


def _step(option: str, text: str, unit: str) -> float:
    """Read a bare number as being in ``unit``, and convert one that has a unit of its own."""
    from heatrig.logs.text import naming
    from heatrig.units import conversion, difference_unit, si_unit, split_quantity

    with naming(option):
        number, given = split_quantity(text)
        if number <= 0:
            raise InputError("it must be above zero")
        if not given or given == unit:
            return number
        if not unit:
            raise InputError("the column has no unit, so give a bare number")
        si = difference_unit(si_unit(unit))
        return number * conversion(given, si)[0] / conversion(unit, si)[0]
