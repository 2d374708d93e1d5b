"""The wire between a driver and an emulator, and what can go wrong on it."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from heatrig.clock import Clock
from heatrig.errors import InputError, InstrumentError, suggest
from heatrig.instruments.registry import find_driver
from heatrig.simulator.emulators.base import Emulator

WireFaultKind: TypeAlias = Literal["late", "cut", "garbled", "disconnect", "silent"]
WIRE_FAULTS: tuple[str, ...] = get_args(WireFaultKind)

_LATENESS = 1.5  # times the driver's timeout
_LONGEST_MESSAGE = 65536


@dataclass(frozen=True)
class WireFault:
    """A fault from ``at`` for ``duration`` seconds on the rig's clock. It strikes at least once.

    late: replies come after the driver has given up. cut: the tail of each reply does. garbled: a
    byte of each reply is spoilt. silent: nothing passes either way. disconnect: nor can the
    connection be kept or made.
    """

    kind: str
    at: float
    duration: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in WIRE_FAULTS:
            raise InputError(f"there is no fault '{self.kind}': {suggest(self.kind, WIRE_FAULTS)}")


class Wire:
    """One client's side of an emulator: bytes in, and bytes out in order when they are due."""

    def __init__(self, emulator: Emulator, faults: Sequence[WireFault] = ()) -> None:
        self._emulator = emulator
        self._faults = faults
        self._now = emulator.terminals.now
        self._struck: set[WireFault] = emulator.wire_state.setdefault("struck", set())
        self._received = b""
        self._replies: deque[tuple[float, bytes]] = deque()
        self._next_line = -math.inf

    @property
    def next_due(self) -> float:
        """The time at which there may next be something to take."""
        due = self._replies[0][0] if self._replies else math.inf
        return min(due, self._next_line) if self._emulator.period else due

    def is_down(self) -> bool:
        """Whether a disconnection strikes now. What was on its way is lost."""
        if self._faults and self._strikes("disconnect"):
            self._received = b""
            self._replies.clear()
            return True
        return False

    def put(self, data: bytes) -> None:
        if self._faults and self._strikes("silent"):
            return
        messages, rest = self._emulator.split(self._received + data)
        self._received = rest[-_LONGEST_MESSAGE:]
        for message in messages:
            if reply := self._emulator.answer(message):
                self._send(reply)

    def take(self) -> bytes:
        now, period = self._now(), self._emulator.period
        if period and now >= self._next_line - 1e-9:
            self._next_line = now + period
            if not self._strikes("silent"):
                self._send(self._emulator.stream())
        data = b""
        while self._replies and self._replies[0][0] <= now + 1e-9:
            data += self._replies.popleft()[1]
        return data

    def _send(self, reply: bytes) -> None:
        if self._faults:
            middle = len(reply.rstrip(b"\r\n")) // 2
            if self._strikes("garbled"):
                reply = reply[:middle] + bytes([reply[middle] ^ 0x80]) + reply[middle + 1 :]
            late = self._strikes("late")
            if late or self._strikes("cut"):
                head = 0 if late else middle
                driver = find_driver(self._emulator.spec.driver)(self._emulator.spec)
                due = self._now() + _LATENESS * (driver.timeout + driver.measuring_seconds)
                self._replies.extend([(-math.inf, reply[:head]), (due, reply[head:])])
                return
        self._replies.append((-math.inf, reply))

    def _strikes(self, kind: str) -> bool:
        now = self._now()
        for fault in self._faults:
            begun = fault.kind == kind and now >= fault.at
            if begun and (now < fault.at + fault.duration or fault not in self._struck):
                self._struck.add(fault)
                return True
        return False


class InProcessTransport:
    """A transport straight to an emulator, which waits on the given clock.

    As on a serial line, a reply that was on its way still arrives after a reconnection.
    """

    def __init__(self, emulator: Emulator, clock: Clock, faults: Sequence[WireFault] = ()) -> None:
        key = f"in process {tuple(faults)}"
        if key not in emulator.wire_state:
            emulator.wire_state[key] = Wire(emulator, tuple(faults))
        self._wire: Wire = emulator.wire_state[key]
        self._now = emulator.terminals.now
        self._clock = clock
        self._open = True
        self._check()

    def write(self, data: bytes) -> None:
        self._check()
        self._wire.put(data)

    def read(self, timeout: float) -> bytes:
        self._check()
        while not (data := self._wire.take()) and timeout > 0:
            wait = min(max(self._wire.next_due - self._now(), 1e-3), timeout)
            self._clock.sleep(wait)
            timeout -= wait
            self._check()
        return data

    def close(self) -> None:
        self._open = False

    def _check(self) -> None:
        if not self._open or self._wire.is_down():
            self._open = False
            raise InstrumentError("the connection is broken")
