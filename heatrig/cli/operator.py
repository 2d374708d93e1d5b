"""The person at the terminal, for readings by hand and changes of specimen."""

import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from heatrig.cli.progress import Progress
from heatrig.daq.interrupts import Interrupts
from heatrig.rig.plan import Step

_CONFIRM_WAIT = 120.0  # s for an answer once the run is ending


class ConsoleOperator:
    """Lines are read in a thread, so that a question can be dropped when the run must end."""

    def __init__(self, progress: Progress, interrupts: Interrupts) -> None:
        self._progress, self._interrupts = progress, interrupts
        self._answers: queue.Queue[str | None] = queue.Queue()
        self._reader: threading.Thread | None = None
        self._cancelled = threading.Event()

    def tell(self, message: str) -> None:
        self._progress.say(message)

    def cancel(self) -> None:
        """Drop the question that another thread is waiting on, and any more that it asks."""
        self._cancelled.set()

    def ask(self, prompt: str, attend: Callable[[], None] = lambda: None) -> str:
        main = threading.current_thread() is threading.main_thread()
        if main:  # it asks only once the thread that took readings has ended
            self._cancelled.clear()
        if self._cancelled.is_set():
            raise EOFError
        if self._reader is None:
            self._reader = threading.Thread(target=self._read, name="heatrig input", daemon=True)
            self._reader.start()
        self._progress.pause()
        self.tell(prompt)
        asked, requests = time.monotonic(), self._interrupts.requests
        while not self._cancelled.is_set():
            attend()
            overdue = requests and time.monotonic() - asked > _CONFIRM_WAIT
            if main and (overdue or self._interrupts.requests > requests):
                break
            with suppress(queue.Empty):
                if (answer := self._answers.get(timeout=0.1)) is not None:
                    return answer
                self._answers.put(None)
                self._interrupts.request("stopped: there is no operator to answer")
                break
        raise EOFError

    def _read(self) -> None:
        # Beneath sys.stdin, whose lock would abort the interpreter's exit if this thread held it.
        with suppress(OSError, ValueError, AttributeError):
            rest = b""
            while chunk := os.read(sys.stdin.fileno(), 4096):
                *lines, rest = (rest + chunk).split(b"\n")
                for line in lines:
                    self._answers.put(line.decode(sys.stdin.encoding, "replace").strip())
            if rest:
                self._answers.put(rest.decode(sys.stdin.encoding, "replace").strip())
        self._answers.put(None)

    def rearrange(self, step: Step, attend: Callable[[], None]) -> None:
        wanted = [f"the specimen '{step.specimen}'"] if step.specimen else []
        wanted += [f"{key} = {value}" for key, value in (step.geometry | step.labels).items()]
        if sys.stdin is not None and sys.stdin.isatty():  # an Enter pressed long ago is no answer
            with suppress(queue.Empty):
                while self._answers.get_nowait() is not None:
                    pass
                self._answers.put(None)
        prompt = f"The heaters are off, but the rig may be hot. Set up {', '.join(wanted)}"
        with suppress(EOFError):  # the run then finds that it has been asked to stop
            self.ask(f"{prompt}, then press Enter.", attend)
