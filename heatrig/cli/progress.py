"""Shows a run's progress on stderr: in place on a terminal, as plain lines on a pipe."""

import math
import queue
import sys
import threading
from contextlib import suppress
from typing import Any, Self

from heatrig.cli.output import tell
from heatrig.db import Event

_LINE_EVERY = 120.0  # s of the rig's time
_BACKLOG = 10_000  # lines


def clock_text(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _about(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"


def status_text(status: dict[str, Any]) -> str:
    parts = [f"{clock_text(status['elapsed'])}  point {status['step'] + 1} of {status['steps']}"]
    if math.isfinite(status["h"]):
        parts.append(f"h {status['h']:.4g} W/(m^2 K)")
    waiting: dict[str, list[str]] = {}
    for check in status["checks"]:
        if not check["ok"]:
            waiting.setdefault(check["reason"], []).append(check["name"])
    reasons = "; ".join(f"{', '.join(names)}: {reason}" for reason, names in waiting.items())
    if status["time_to_go"]:
        reasons += f" (about {_about(status['time_to_go'])})"
    parts.append(f"waiting for {reasons}" if waiting else status["phase"])
    if status["time_left"] is not None:
        parts.append(f"{_about(status['time_left'])} left in all")
    return " | ".join(parts)


class Progress:
    """It prints from a thread of its own, so that a blocked console never holds up the scans."""

    def __init__(self, in_place: bool = True) -> None:
        self._in_place = in_place and sys.stderr is not None and sys.stderr.isatty()
        self._lines: queue.Queue[str | None] = queue.Queue(_BACKLOG)
        self._status: dict[str, Any] | None = None
        self._next_line = 0.0
        self._thread = threading.Thread(target=self._print, name="heatrig console", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.say(None)
        self._thread.join(5.0)

    def say(self, line: str | None) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(line)

    def pause(self) -> None:
        """Clear the status, as for a question."""
        self._status = None

    def show(self, status: dict[str, Any]) -> None:
        self._status = status
        if not self._in_place and status["elapsed"] >= self._next_line:
            self._next_line = status["elapsed"] + _LINE_EVERY
            self.say(status_text(status))

    def note(self, event: Event) -> None:
        level = "" if event.level == "info" else f"{event.level}: "
        self.say(f"{clock_text(event.elapsed)}  {level}{event.message}")
        if trace := event.details.get("traceback"):
            self.say(trace)

    def _print(self) -> None:
        if not self._in_place:
            while (line := self._lines.get()) is not None:
                tell(line)
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        console = Console(stderr=True)
        live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
        shown: object = None
        with suppress(OSError, ValueError), live:
            while True:
                if (status := self._status) is not shown:
                    live.update(Text(status_text(status) if status else ""), refresh=True)
                    shown = status
                with suppress(queue.Empty):
                    if (line := self._lines.get(timeout=0.1)) is None:
                        return
                    console.print(Text(line))
