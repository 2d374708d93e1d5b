"""Recognises sensors that still give a number, but no longer the specimen's temperature."""

import math
import statistics
from collections import deque
from collections.abc import Mapping
from itertools import pairwise

_MEMORY = 30  # readings
_CLEARLY_HOT = 10.0  # K above the air


class Stillness:
    """A reading is stuck if it is frozen although it used to flicker, or although its heater moved.

    A coarse reading of a steady rig may rightly stay the same all night.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._changes: deque[float] = deque(maxlen=_MEMORY)
        self._reading = math.nan
        self._load = self._since = 0.0
        self._repeats = 0
        self._provoked = math.inf

    def is_stuck(self, time: float, reading: float, load: float) -> bool:
        """``load`` is the heater's share of its highest power."""
        if reading != self._reading:
            self._changes.extend([0.0] * min(self._repeats, _MEMORY))
            if not math.isnan(self._reading):
                self._changes.append(reading - self._reading)
                self._load = load
            self._reading, self._since = reading, time
            self._repeats, self._provoked = 0, math.inf
            return False
        self._repeats += 1
        if abs(load - self._load) > 0.2:
            self._provoked = min(self._provoked, time)
        if time - self._since < self._seconds or self._repeats < 10:
            return False
        return time - self._provoked >= self._seconds or self._flickered()

    def _flickered(self) -> bool:
        moves = [change for change in self._changes if change]
        reversals = sum(a * b < 0 for a, b in pairwise(moves))
        return len(moves) >= 0.7 * _MEMORY and reversals >= 5 and self._repeats >= _MEMORY


class Detachment:
    """Watches the surface's sensors for one that has fallen off, or was never on."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.forget()

    def forget(self) -> None:
        """Take the next scan as the state to compare with."""
        self._peaks: dict[str, float] = {}
        self._start: dict[str, float] = {}
        self._heated_since = math.inf
        self._most_load, self._least_velocity, self._scale = 0.0, math.inf, 1.0

    def find(
        self, time: float, excesses: Mapping[str, float], load: float, velocity: float
    ) -> str | None:
        """Return the fault, given each sensor's excess over the air."""
        self._allow_for(load, velocity)
        excesses = {name: value for name, value in excesses.items() if not math.isnan(value)}
        if not excesses:
            return None
        usual = statistics.median_high(excesses.values())
        for name, excess in excesses.items():
            self._start.setdefault(name, excess)
            peak = self._peaks[name] = max(self._peaks.get(name, excess), excess)
            fell = peak * self._scale > _CLEARLY_HOT and excess < 0.5 * peak * self._scale
            if fell or (usual > 2 * _CLEARLY_HOT and excess < 0.1 * usual):
                return (
                    f"the guarding sensor {name} is only {excess:.3g} K above the air: "
                    "it has come off, or the heater has failed"
                )
        self._heated_since = min(self._heated_since, time) if load > 0.05 else math.inf
        cold = all(self._peaks[n] - self._start[n] < 0.5 and e < 1 for n, e in excesses.items())
        if cold and time - self._heated_since >= self._seconds:
            return "the surface does not warm up: its sensors are not on it, or the heater is dead"
        return None

    def _allow_for(self, load: float, velocity: float) -> None:
        """Less power and more air cool a surface, but by no more than in proportion."""
        self._most_load = max(self._most_load, load)
        scale = load / self._most_load if self._most_load else 0.0
        if velocity > 0:
            self._least_velocity = min(self._least_velocity, velocity)
            scale *= self._least_velocity / velocity
        elif velocity == 0:
            self._least_velocity = 0.0
        self._scale = min(self._scale, scale)
