"""Keeps two programs on this computer from using one instrument."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from heatrig.errors import InstrumentError
from heatrig.instruments.base import InstrumentSpec
from heatrig.instruments.bench import bus_of


class Busy(InstrumentError):
    """Another heatrig has the instrument."""


@contextmanager
def instruments_locked(specs: Iterable[InstrumentSpec], wait: float = 3.0) -> Iterator[None]:
    """The system frees the locks when their process dies, so none is ever stale."""
    buses = {bus: spec for spec in specs if (bus := bus_of(spec))}
    with ExitStack() as stack:
        for bus, spec in sorted(buses.items()):
            name = f"heatrig-{hashlib.sha256(bus.encode()).hexdigest()[:16]}.lock"
            lock = FileLock(Path(tempfile.gettempdir(), name), timeout=wait, mode=0o666)
            try:
                stack.enter_context(lock)
            except (Timeout, PermissionError):
                raise Busy(
                    f"{spec.name} ({spec.address}) is in use by another heatrig run: "
                    "end that one first, with `heatrig stop`"
                ) from None
        yield
