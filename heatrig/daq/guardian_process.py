"""The guardian itself. When the beats on its standard input cease, it turns the heaters off."""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from contextlib import ExitStack, closing, suppress

import psutil

from heatrig.clock import SystemClock
from heatrig.daq.guardian import BEAT, READY, RELEASE, SILENCE, Orders
from heatrig.daq.locks import Busy, instruments_locked
from heatrig.errors import HeatrigError
from heatrig.instruments.bench import Bench

_RETRY_EVERY, _RETRY_FOR = 5.0, 900.0  # s


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # it ends when the run does, and no sooner
        signal.signal(number, signal.SIG_IGN)
    path, wrapped = pickle.loads(_read(int.from_bytes(_read(4), "big")))
    sys.path[:] = path
    orders: Orders = pickle.loads(wrapped)
    run = psutil.Process(orders.pid)
    bench = Bench(orders.supplies, SystemClock())
    import pyvisa_py  # noqa: F401  # now, so that no time is lost on it later

    os.write(1, READY)
    if (last := _listen()) == RELEASE:
        return
    if last is None:
        # It may hold a serial port, and must not wake up and heat again unguarded.
        with suppress(psutil.Error):
            run.kill()
            run.wait(0.5)
    cause = "hung, and was ended" if last is None else "ended without switching off"
    _switch_off(bench, orders, f"The run's process {cause}.")


def _read(count: int) -> bytes:
    data = b""
    while len(data) < count:
        data += os.read(0, count - len(data)) or sys.exit(1)
    return data


def _listen() -> bytes | None:
    """Return what ended the beats: a release, b"" for a closed pipe, or None for silence."""
    heard: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        with suppress(OSError):
            while byte := os.read(0, 1):
                heard.put(byte)
        heard.put(b"")

    threading.Thread(target=read, daemon=True).start()
    try:
        while (byte := heard.get(timeout=SILENCE)) == BEAT:
            pass
    except queue.Empty:
        return None
    return byte


def _switch_off(bench: Bench, orders: Orders, cause: str) -> None:
    give_up, first = time.monotonic() + _RETRY_FOR, True
    while time.monotonic() < give_up:
        with ExitStack() as stack:
            try:
                stack.enter_context(instruments_locked(orders.supplies, 0.2 if first else 3.0))
            except Busy:
                if not first:
                    return  # a new run has the rig
            doubts = stack.enter_context(closing(bench)).all_off()
        if first or not doubts:
            outcome = " ".join(doubts) or "The guardian switched the heaters off."
            _report(orders, f"{cause} {outcome}")
        if not doubts:
            return
        if first:  # whoever waits for the run's output need not wait for the retries
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        first = False
        time.sleep(_RETRY_EVERY)


def _report(orders: Orders, message: str) -> None:
    with suppress(OSError, ValueError, AttributeError):
        sys.stderr.write(f"heatrig: {message}\n")
        sys.stderr.flush()
    if orders.database:
        from heatrig.db import open_store
        from heatrig.db.records import Event

        with suppress(HeatrigError), open_store(orders.database) as store:
            elapsed = store.run(orders.run).duration
            store.add_event(orders.run, Event(elapsed, "error", "guardian", message))


if __name__ == "__main__":
    main()
