"""A rig's instruments as the scan loop wants them: a slow operator never holds up the rest."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

from heatrig.clock import Clock
from heatrig.db.records import Column, Level
from heatrig.errors import InstrumentError
from heatrig.instruments.base import Operator
from heatrig.instruments.bench import Bench, Scan
from heatrig.instruments.station import Connect
from heatrig.rig.rig import FAN, Rig


@dataclass(frozen=True)
class Access:
    """How to reach a rig. A real one needs only the clock and the operator."""

    clock: Clock
    operator: Operator
    connect: Connect | None = None
    threads: bool = True  # a virtual clock cannot be shared between threads
    cancel_question: Callable[[], None] = lambda: None


class Benches:
    """The programmable instruments, and beside them those worked by hand.

    Readings by hand join the scan during which they are finished, and are missing from others.
    """

    def __init__(self, rig: Rig, access: Access) -> None:
        def bench(by_hand: bool) -> Bench:
            specs = [spec for spec in rig.specs if (spec.name in rig.by_hand) == by_hand]
            return Bench(
                specs,
                access.clock,
                connect=access.connect,
                parallel=access.threads,
                operator=access.operator,
            )

        self._access, self._round = access, float(rig.scanning.by_hand)
        self.automatic, self._manual = bench(False), bench(True)
        self.columns = [Column(*c) for c in (*self.automatic.columns, *self._manual.columns)]
        self.wiring = {i.name: (spec.name, i.address) for spec in rig.specs for i in spec.inputs}
        self._knobs = {
            o.name for spec in rig.specs if spec.name in rig.by_hand for o in spec.outputs
        }
        self._to_turn: dict[str, float] = {}
        self._turned: dict[str, float] = {}
        self._next_round = -math.inf
        self._typed: Scan | None = None
        self._failure: InstrumentError | None = None
        self._worker: threading.Thread | None = None

    def open(self) -> dict[str, str]:
        return self.automatic.open() | self._manual.open()

    def arm(self, watchdog: float) -> None:
        self.automatic.arm(watchdog)
        self._manual.arm(None)

    def set(self, name: str, value: float) -> None:
        if name not in self._knobs:
            self.automatic.set(name, value)
        elif not math.isclose(value, self._turned.get(name, 0.0), rel_tol=1e-3):
            self._to_turn[name] = self._turned[name] = value

    def scan(self) -> tuple[Scan, bool] | None:
        """Return a scan and whether it is whole, or None if there is nothing to store yet."""
        self._work_by_hand()
        if self._failure:
            raise self._failure
        typed, self._typed = self._typed, None
        if typed is None and not self.automatic.columns:
            return None
        scan, count = self.automatic.scan(), len(self._manual.columns)
        if typed is None:
            return Scan(scan.values + [math.nan] * count, scan.missing), not count
        return Scan(scan.values + typed.values, scan.missing | typed.missing), True

    def whole_scan(self) -> Scan:
        """Read everything once, however long the operator takes."""
        typed, scan = self._manual.scan(), self.automatic.scan()
        return Scan(scan.values + typed.values, scan.missing | typed.missing)

    def _work_by_hand(self) -> None:
        if self._worker and self._worker.is_alive():
            return
        now = self._access.clock.now()
        read = bool(self._manual.columns) and now >= self._next_round - 1e-6 and not self._typed
        turns, self._to_turn = self._to_turn, {}
        if read and not turns:  # a reading straight after a turn would show nothing of it
            late = now - self._next_round > self._round / 2
            self._next_round = (now if late else self._next_round) + self._round

        def work() -> None:
            try:
                for name, value in turns.items():
                    self._manual.set(name, value)
                if not turns:
                    self._typed = self._manual.scan()
            except InstrumentError as error:
                self._failure = error

        if (read or turns) and self._access.threads:
            self._worker = threading.Thread(target=work, name="heatrig operator", daemon=True)
            self._worker.start()
        elif read or turns:
            work()

    def events(self) -> list[tuple[Level, str]]:
        return [*self.automatic.events(), *self._manual.events()]  # type: ignore[list-item]

    def manual_off(self) -> list[str]:
        """Have the operator switch off, and return a sentence for each heater not confirmed."""
        self._to_turn.clear()
        self._turned = {name: value for name, value in self._turned.items() if name == FAN}
        if self._worker and self._worker.is_alive():
            self._access.cancel_question()
            self._worker.join(2.0)
        self._failure = None
        return self._manual.all_off()

    def close(self) -> None:
        self.automatic.close()
