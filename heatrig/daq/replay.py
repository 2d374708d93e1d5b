"""Sends stored scans through the gates: to judge them again, or to find a log's points."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

from heatrig.arrays import Array
from heatrig.daq.gates import Gates
from heatrig.daq.marked import judge_marked
from heatrig.daq.signals import Signals
from heatrig.db import Point, Run, Store
from heatrig.rig.convert import Converter
from heatrig.rig.rig import Rig
from heatrig.rig.setup import Setup

_BLOCK = 4096  # scans
_LEAST_EXCESS = 1.0  # K: a plateau below this is the rig at rest, not a test


@dataclass(frozen=True)
class Stretch:
    """Scans of one specimen in a log: one marked point, or a span to search for points."""

    first: int
    last: int
    marked: bool
    specimen: str | None = None
    labels: dict[str, Any] = field(default_factory=dict)
    flags: tuple[str, ...] = ()  # what the log's reader noticed


class Replay:
    def __init__(
        self, rig: Rig, store: Store, run: Run, progress: Callable[[int], None] | None = None
    ) -> None:
        self._rig, self._store, self._run = rig, store, run
        source = run.details.get("source", f"run {run.number}")
        self._converter = Converter(rig, run.columns, run.details, source)
        self._progress = progress or (lambda scans: None)

    def points(self) -> list[Point]:
        """Gate the run again. Each point keeps its set points and where its wait began."""
        stored = self._store.points(self._run.number)
        if self._run.kind != "imported":
            return [self._again(point) for point in stored]
        stretches = [Stretch(**stretch) for stretch in self._run.details.get("searched", ())]
        stretches += [
            Stretch(
                p.began_scan or 0, p.last_scan, True, p.specimen, p.labels, p.verdict["noticed"]
            )
            for p in stored
            if "noticed" in p.verdict
        ]
        return self.find(sorted(stretches, key=lambda stretch: stretch.first))

    def find(self, stretches: list[Stretch]) -> list[Point]:
        marked = [stretch for stretch in stretches if stretch.marked]
        blocks = self._store.scan_windows(self._run.number, [(s.first, s.last) for s in marked])
        scans = dict(zip((stretch.first for stretch in marked), blocks, strict=True))
        points: list[Point] = []
        for stretch in stretches:
            setup = self._rig.setup(stretch.specimen)
            if stretch.marked:
                found = [self._marked(stretch, setup, *scans[stretch.first])]
            else:
                found = self._search(stretch, setup)
            for point in found:
                facts: dict[str, Any] = {"specimen": stretch.specimen, "labels": stretch.labels}
                points.append(replace(point, number=len(points) + 1, **facts))
        return points

    def _marked(self, stretch: Stretch, setup: Setup, times: Array, scans: Array) -> Point:
        signals = Signals(self._converter)
        derived = signals.derive(times, scans, setup).signals
        gates = Gates(self._rig, setup, signals.units, {})
        timed = self._run.details.get("timed", True)
        point = judge_marked(self._rig, gates, stretch.first, times, derived, timed)
        self._progress(stretch.last + 1)
        verdict = point.verdict | {"noticed": list(stretch.flags)}
        return replace(point, flags=(*point.flags, *stretch.flags), verdict=verdict)

    def _scans(
        self, first: int, last: int, signals: Signals, setup: Setup, names: list[str]
    ) -> Iterator[tuple[int, float, Mapping[str, float]]]:
        for start in range(first, last + 1, _BLOCK):
            end = min(start + _BLOCK - 1, last)
            times, scans = self._store.scan_block(self._run.number, start, end)
            derived = signals.derive(times, scans, setup).signals
            rows = zip(*(derived[name].tolist() for name in names), strict=True)
            for number, (time, row) in enumerate(zip(times.tolist(), rows, strict=True), start):
                yield number, time, dict(zip(names, row, strict=True))
            self._progress(end + 1)

    def _again(self, point: Point) -> Point:
        setpoints = dict(point.setpoints)
        setup = self._rig.setup(point.specimen, setpoints.pop("geometry", None))
        signals, began = Signals(self._converter), point.began_scan or 0
        gates = Gates(self._rig, setup, signals.units, setpoints)
        if self._converter.counters:  # a rate reaches back to the counter's reading before
            back = math.ceil(self._rig.gates.window / self._rig.scanning.interval)
            earlier = self._store.scan_block(self._run.number, began - back, began - 1)
            signals.derive(*earlier, setup)
        scans = self._scans(began, point.last_scan, signals, setup, [*gates.signals, "excess"])
        passed = any(gates.update(*scan) for scan in scans)
        ended = "" if passed else point.verdict.get("ended") or "the stored scans end too soon"
        kept = {name: getattr(point, name) for name in ("step", "setpoints", "specimen", "labels")}
        return gates.point(point.number, passed, ended, truth=point.truth, **kept)

    def _search(self, stretch: Stretch, setup: Setup) -> list[Point]:
        """Take one point from each plateau: its latest window that is clear of the next step."""
        signals = Signals(self._converter)
        gates = Gates(self._rig, setup, signals.units, {})
        names = [*gates.signals, "excess"]
        found: list[Point] = []
        pending: Point | None = None
        following, state = -math.inf, None
        for number, time, values in self._scans(stretch.first, stretch.last, signals, setup, names):
            passed = gates.update(number, time, values)
            if not gates.steady or not gates.is_full or values["excess"] < _LEAST_EXCESS:
                pending, state = None, None
            elif passed != state or time >= following:
                # The gate needs a few readings to see a step, so a window counts only once the
                # next has passed too. The first of a plateau has no such doubt about it.
                point = gates.point(0, passed, "" if passed else "steady, but not balanced")
                _keep(found, pending if pending and passed == state else point)
                pending, state, following = point, passed, time + gates.window / 2
        return found


def _keep(found: list[Point], point: Point) -> None:
    """Add a point, or let it take the place of an earlier one at the same condition."""
    if found:
        pairs = zip(found[-1].verdict["checks"], point.verdict["checks"], strict=True)
        same = all(
            abs(before["mean"] - now["mean"]) <= 3 * now["tolerance"]
            for before, now in pairs
            if now["gate"] == "steady"
        )
        if same and point.start - found[-1].end <= 2 * point.verdict["window"]:
            found[-1] = point if point.accepted or not found[-1].accepted else found[-1]
            return
    found.append(point)


def pair_points(
    before: Sequence[Point], after: Sequence[Point]
) -> Iterator[tuple[Point | None, Point | None]]:
    """Match the points of two gatings: those of one wait or mark, or whose windows overlap."""
    old, new = deque(before), deque(after)
    while old and new:
        same_wait = old[0].step is not None and old[0].number == new[0].number
        if same_wait or (
            old[0].first_scan <= new[0].last_scan and new[0].first_scan <= old[0].last_scan
        ):
            yield old.popleft(), new.popleft()
        elif old[0].last_scan < new[0].last_scan:
            yield old.popleft(), None
        else:
            yield None, new.popleft()
    yield from zip_longest(old, new)
