"""Lays one or more logs end to end as a run's scans, and notes which rows belong together."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heatrig.arrays import Array
from heatrig.daq.replay import Stretch
from heatrig.db import Column
from heatrig.errors import InputError, suggest
from heatrig.logs import Log, find_column, has_column, load_log
from heatrig.logs.names import matches
from heatrig.logs.options import ReadOptions
from heatrig.logs.text import naming
from heatrig.rig.convert import SET
from heatrig.rig.rig import Rig
from heatrig.units import same_unit, si_unit, split_quantity

JOINED = "{} (joined)"  # a joined log's column whose name the main log has too
_FLAGGED = ("stuck", "wild")


@dataclass(frozen=True)
class Stack:
    columns: list[Column]
    times: Array
    values: Array
    stretches: list[Stretch]
    started: datetime | None
    details: dict[str, Any]
    warnings: list[str]
    suspect: list[tuple[str, str, Array]] = field(default_factory=list)  # column, kind, scans

    def with_flags(self, used: Collection[str]) -> "Stack":
        """Flag the marked points in which the reader doubted a column that is used."""
        suspect = [entry for entry in self.suspect if entry[0] in used]

        def flags(stretch: Stretch) -> tuple[str, ...]:
            return tuple(
                f"{column}: {kind} readings in the log"
                for column, kind, scans in suspect
                if scans.searchsorted(stretch.first) < scans.searchsorted(stretch.last, "right")
            )

        return replace(self, stretches=[replace(s, flags=flags(s)) for s in self.stretches])


class _Stacker:
    def __init__(self, rig: Rig, options: ReadOptions) -> None:
        self.rig, self.options = rig, options
        self.units: dict[str, str] = {}
        self.aliases: dict[str, list[str]] = {}
        self.text_columns: dict[str, None] = {}
        self.blocks: list[tuple[int, dict[str, Array]]] = []  # the first scan, and the readings
        self.times: list[Array] = []
        self.stretches: list[Stretch] = []
        self.warnings: list[str] = []
        self.suspect: list[tuple[str, str, Array]] = []
        self.count = 0

    def readings(
        self, path: Path, frame: pd.DataFrame, rename: Collection[str] = ()
    ) -> dict[str, Array]:
        found: dict[str, Array] = {}
        for name in frame.columns:
            if not pd.api.types.is_numeric_dtype(frame[name]):
                self.text_columns[name] = None
                continue
            unit, own = frame.attrs["units"].get(name, ""), name
            if matches(name, rename, {}):
                own = JOINED.format(name)
            if own not in self.units and self.blocks:
                own = next(iter(matches(own, self.units.keys() - found.keys(), {})), own)
            if not same_unit(self.units.setdefault(own, unit), unit):
                raise InputError(
                    f"{path}: '{name}' is in '{unit}', but in '{self.units[own]}' in an earlier log"
                )
            if own == name and name in frame.attrs["aliases"]:
                self.aliases[own] = frame.attrs["aliases"][name]
            found[own] = frame[name].to_numpy(dtype=float)
        return found

    def add(self, path: Path, log: Log, constants: Mapping[str, str], joins: "_Joins") -> None:
        frame = log.frame
        readings = self.readings(path, frame)
        for name, text in constants.items():
            number, unit = split_quantity(text)
            if not same_unit(self.units.setdefault(SET.format(name), unit), unit):
                raise InputError(f"--set {name}: give every value in the same unit")
            readings[SET.format(name)] = np.full(len(frame), number)
        with naming(path):
            stretches = _stretches(self.rig, frame)
        marked = sum(stretch.last - stretch.first + 1 for stretch in stretches)
        if marked < len(frame):
            self.warnings.append(
                f"{path}: {len(frame) - marked} rows have no mark, so are in no point"
            )
        times, restarts = frame.index.to_numpy(dtype=float), _restarts(frame, stretches)
        for notice in log.notices:
            about_time = notice.kind in ("backward-time", "repeated-time")
            if not (about_time and notice.rows and set(notice.rows) <= restarts):
                self.warnings.append(f"{path}: {notice.message}")
            if notice.kind in _FLAGGED and notice.column:
                self.suspect.append((notice.column, notice.kind, np.sort(notice.rows) + self.count))
        self._lay(_forward(times, restarts), readings, stretches, joins)

    def _lay(
        self, times: Array, readings: dict[str, Array], stretches: list[Stretch], joins: "_Joins"
    ) -> None:
        """Append a log. A joined log's rows follow each point of its specimen."""
        step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
        step = step if step > 0 else 1.0
        shift, done = self.times[-1][-1] + step - times[0] if self.times else 0.0, 0
        offset = self.count

        def append(clock: Array, values: dict[str, Array]) -> None:
            self.blocks.append((self.count, values))
            self.times.append(clock)
            self.count += len(clock)

        for stretch in stretches:
            first, extra = stretch.first + offset, 0
            if joined := joins.of(stretch):
                rows = slice(done, stretch.last + 1)
                append(times[rows] + shift, {name: v[rows] for name, v in readings.items()})
                extra, done = len(joined[1]), stretch.last + 1
                clock = self.times[-1][-1] + step * np.arange(1, extra + 1)
                append(clock, self.readings(*joined, rename=readings))
                shift, offset = shift + step * extra, offset + extra
            self.stretches.append(replace(stretch, first=first, last=stretch.last + offset))
        if done < len(times):
            append(times[done:] + shift, {name: v[done:] for name, v in readings.items()})


class _Joins:
    """The further logs that specimens name: given on the command line, or beside the rig file."""

    def __init__(self, rig: Rig, paths: Sequence[Path], warnings: list[str]) -> None:
        self._rig, self._warnings = rig, warnings
        folder = rig.path.parent if rig.path else Path()
        self._paths = {
            name: next((p for p in paths if p.name.endswith(Path(s.join).name)), folder / s.join)
            for name, s in rig.specimens.items()
            if s.join
        }
        self.main = [path for path in paths if path not in self._paths.values()]
        self.read: dict[Path, pd.DataFrame | None] = {}

    def of(self, stretch: Stretch) -> tuple[Path, pd.DataFrame] | None:
        path = self._paths.get(str(stretch.specimen)) if stretch.marked else None
        if path is None:
            return None
        if path not in self.read:
            self.read[path] = load_log(path).frame if path.exists() else None
            frame = self.read[path]
            found = ["there is no such file to join"] if frame is None else frame.attrs["warnings"]
            self._warnings += [f"{path}: {warning}" for warning in found]
        return None if (frame := self.read[path]) is None else (path, frame)


def stack_logs(
    rig: Rig, paths: Sequence[Path], options: ReadOptions, constants: Mapping[str, Sequence[str]]
) -> Stack:
    """``constants`` gives a channel one value for all the logs, or one for each."""
    stacker = _Stacker(rig, options)
    joins = _Joins(rig, paths, stacker.warnings)
    if not joins.main:
        raise InputError(f"{paths[0]}: {rig.source} joins this file to another log: give that too")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a log is given twice")
    _check_constants(rig, constants, len(joins.main))
    attrs = []
    for index, path in enumerate(joins.main):
        log = load_log(path, options)
        own = {name: values[index % len(values)] for name, values in constants.items()}
        stacker.add(path, log, own, joins)
        attrs.append(log.frame.attrs)
    if len({each["timed"] for each in attrs}) > 1:
        raise InputError(
            "some of the logs have a time column and some have none: import them apart"
        )
    places = {name: place for place, name in enumerate(stacker.units)}
    values = np.full((stacker.count, len(places)), np.nan)
    for first, readings in stacker.blocks:
        for name, column in readings.items():
            values[first : first + len(column), places[name]] = column
    details = {
        "source": ", ".join(path.name for path in joins.main),
        "logs": [
            {"file": path.name, "format": each["format"], "understood": each["understood"]}
            for path, each in zip(joins.main, attrs, strict=True)
        ],
        "joined": [path.name for path, frame in joins.read.items() if frame is not None],
        "timed": attrs[0]["timed"],
        "aliases": stacker.aliases,
        "text_columns": list(stacker.text_columns),
    }
    columns = [Column(name, unit) for name, unit in stacker.units.items()]
    return Stack(
        columns, np.concatenate(stacker.times), values, stacker.stretches,
        _utc(attrs[0]["started"]), details, stacker.warnings, stacker.suspect,
    )  # fmt: skip


def _utc(started: datetime | str | None) -> datetime | None:
    """A clock time with no zone is taken as this computer's."""
    try:
        return None if started is None else datetime.fromisoformat(str(started)).astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        return None


def _check_constants(rig: Rig, constants: Mapping[str, Sequence[str]], logs: int) -> None:
    for name, values in constants.items():
        with naming(f"--set {name}"):
            if name not in rig.channels:
                raise InputError(f"{rig.source} has no such channel; {suggest(name, rig.channels)}")
            if len(values) not in (1, logs):
                raise InputError(f"give it once, or once for each of the {logs} logs")
            for value in values:
                si_unit(split_quantity(value)[1])


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return None if np.isnan(value) else int(value) if value.is_integer() else value
    return value.strip() or None if isinstance(value, str) else value


def _stretches(rig: Rig, frame: pd.DataFrame) -> list[Stretch]:
    table = rig.log
    usual = ("point",) if has_column(frame, "point") and not table.whole else ()
    marks, kinds, labels = (
        {name: find_column(frame, name) for name in names}
        for names in (table.point or usual, table.specimen, table.labels)
    )
    each_row = not (marks or table.whole or frame.attrs["timed"])
    changed = np.full(len(frame), each_row)
    cells = {}
    for name, column in (marks | kinds | labels).items():
        series = frame[column]
        if name not in marks:  # as people fill in a sheet: once, at the top of its rows
            series = series.replace("", None).ffill()
        if name in marks or name in kinds or not marks:
            changed[1:] |= np.diff(pd.factorize(series)[0]) != 0
        cells[name] = series.tolist()
    changed[0] = True
    stretches = []
    for first, stop in pairwise([*np.flatnonzero(changed).tolist(), len(frame)]):
        row = {name: _cell(column[first]) for name, column in cells.items()}
        if any(row[name] is None for name in marks):
            continue
        specimen = " ".join(str(row[name]) for name in kinds if row[name] is not None) or None
        specimen = rig.find_specimen(specimen) or specimen
        own = rig.specimens[str(specimen)].labels if rig.specimens else {}
        shown = own | {name: row[name] for name in (*marks, *labels) if row[name] is not None}
        marked = bool(marks) or table.whole or each_row
        stretches.append(Stretch(first, stop - 1, marked, specimen, shown))
    return stretches


def _restarts(frame: pd.DataFrame, stretches: list[Stretch]) -> set[int]:
    """Return the rows at which a new point begins and its clock starts again."""
    times = frame.index.to_numpy()
    return {s.first for s in stretches if s.first and times[s.first] <= times[s.first - 1]}


def _forward(times: Array, restarts: set[int]) -> Array:
    """Shift each restarted clock on, so that the run's elapsed time keeps rising."""
    if not restarts:
        return times
    steps = np.diff(times)
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0
    rows, shifts = np.array(sorted(restarts)), np.zeros(len(times))
    shifts[rows] = usual - steps[rows - 1]
    return times + shifts.cumsum()
