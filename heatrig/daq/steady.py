"""The steady-state gate: is the window's mean within the tolerance of where the signal is going?

Two things must hold together: the recent part of the history is flat, and the decays that fit
the history agree on an end value near the mean. docs/steady-state.md explains both.
Inside this module, times are in windows, counted from the first reading.
"""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from heatrig.daq.steady_forecast import Forecast, forecast
from heatrig.daq.steady_record import SLACK, Bins, History, Resolution, SpikeFilter, Window
from heatrig.errors import InputError

__all__ = ["SteadyState", "Verdict"]

HORIZON = 6.0  # windows
LONGEST_GAP = 0.5  # windows
FEWEST_READINGS = 3  # in a window
FLAT = 1.5  # tolerances that the last quarter of the history may span
HOLD = 1.5  # how much wider the limits are for staying steady than for becoming so
OVERLOAD = 1e30  # instruments report an open input as 9.9e37


@dataclass(frozen=True)
class Verdict:
    """What the gate makes of the readings so far. Values are in the readings' own unit."""

    steady: bool
    reason: str
    mean: float  # of the last window, without spikes
    drift: float  # the estimated final value minus the mean; NaN if unknown
    bound: float  # the error bound that was compared with the tolerance; inf if unknown
    noise: float  # standard deviation of one reading; NaN if unknown
    time_to_go: float | None  # seconds; None if unknown


class SteadyState:
    """Decides, one reading at a time, whether a signal has settled.

    `tolerance` is in the readings' unit and may be reassigned between updates. `window` is the
    averaging time in seconds. A ramp is steady only if it moves less than the tolerance in
    `horizon` seconds, by default six windows.

    >>> gate = SteadyState(tolerance=0.2, window=60.0)
    >>> [gate.update(seconds, 350.0).steady for seconds in range(0, 80, 15)]
    [False, False, False, False, True, True]
    """

    def __init__(self, tolerance: float, window: float, *, horizon: float | None = None) -> None:
        self.tolerance = _positive("tolerance", tolerance)
        self.window = _positive("window", window)
        self.horizon = HORIZON * self.window if horizon is None else _positive("horizon", horizon)
        self.reset()

    def reset(self) -> None:
        """Forget every reading, as at a new set point."""
        self._spikes, self._resolution = SpikeFilter(), Resolution()
        self._recent, self._history = Window(), History()
        self._first_seconds = math.nan
        self._now = self._last_time = self._step_time = 0.0
        self._last_value = self._last_change = self._noise = math.nan
        self._full_at = 1.0
        self._next_look = self._next_fit = 0.0
        self._looked_mean = self._looked_tolerance = math.nan
        self._misfit_before = 0.0
        self._withhold("filling the window")

    def update(self, seconds: float, value: float) -> Verdict:
        """Take one reading. NaN is a missing one.

        A time that runs backward counts as the latest time seen, unless it goes back by more
        than half a window: then the clock was set, and the gate starts again.
        """
        seconds, value = float(seconds), float(value)
        if math.isfinite(seconds):
            if (seconds - self._first_seconds) / self.window < self._now - LONGEST_GAP:
                self.reset()
            present = abs(value) < OVERLOAD
            if present and math.isnan(self._first_seconds):
                self._first_seconds = seconds
            # Rounded, so that the clock's origin leaves no trace in the verdicts.
            self._now = max(self._now, round((seconds - self._first_seconds) / self.window, 5))
            if present:
                self._take(value)
        if not self._recent.count or self._now - self._last_time > LONGEST_GAP + SLACK:
            self._withhold("no readings")
        mean = self._recent.mean
        return Verdict(
            self._steady,
            self._reason,
            mean,
            self._end_value - mean,
            self._bound,
            self._noise,
            self._time_to_go(),
        )

    def _take(self, value: float) -> None:
        # A tolerance given as a share of the reading is zero when the reading is.
        tolerance = max(1 / OVERLOAD, self.tolerance)
        trusted = self._spikes.sift(self._now, value, tolerance)
        for reading in trusted:
            self._store(*reading)
        if not trusted:
            return
        if self._now < self._full_at - SLACK:
            self._withhold("filling the window", self._full_at)
        elif self._recent.count < FEWEST_READINGS:
            self._withhold("too few readings in the window")
        elif self._steady and abs(value - self._looked_mean) > self._band(tolerance):
            self._start_again(trusted[0][0])
        elif self._now >= self._next_look - SLACK or self._outdated(tolerance):
            self._look(tolerance)

    def _store(self, time: float, value: float) -> None:
        gap = time - self._last_time
        if gap > LONGEST_GAP + SLACK:
            self._full_at = max(self._full_at, time + min(gap, 1.0))
        change = value - self._last_value
        bend = abs(change - self._last_change)
        self._resolution.add(abs(change))
        self._recent.add(time, value)
        self._history.add(time, value, 0.0 if math.isnan(bend) else bend)
        self._last_time, self._last_value, self._last_change = time, value, change

    def _band(self, tolerance: float) -> float:
        """How far one reading of a steady signal can be from the mean."""
        return 1.5 * tolerance + 6 * self._noise + self._resolution.step(tolerance)

    def _outdated(self, tolerance: float) -> bool:
        """Whether the last look can no longer stand for the present."""
        if not 0.8 < tolerance / self._looked_tolerance < 1.25:
            self._next_fit = 0.0
            return True
        moved = abs(self._recent.mean - self._looked_mean) > tolerance / 2
        return self._steady and (moved or self._bound > tolerance)

    def _withhold(self, reason: str, until: float | None = None) -> None:
        self._steady, self._reason, self._steady_at = False, reason, until
        self._end_value, self._bound = math.nan, math.inf
        self._next_look = self._next_fit = 0.0

    def _start_again(self, time: float) -> None:
        self._step_time = time
        self._full_at = max(self._full_at, time + 1)
        self._withhold("a new step")

    def _time_to_go(self) -> float | None:
        if self._steady:
            return 0.0
        if self._steady_at is None:
            return None
        return max(self._steady_at - self._now, 0.0) * self.window

    def _look(self, tolerance: float) -> None:
        """Judge the history afresh. This is the costly part, so it is done only now and then."""
        age = self._now - self._step_time
        self._looked_mean, self._looked_tolerance = self._recent.mean, tolerance
        stretch = max(age / 4, 1.0)
        recent = self._history.bins(self._now - stretch, 1 / 3)
        self._noise = _median(recent.scatter[-5:])
        jitter = self._noise / math.sqrt(_median(recent.count))
        movement = float(recent.value.max() - recent.value.min())
        movement = (
            max(movement - jitter * math.sqrt(2 * math.log(recent.value.size)), 0) / tolerance
        )
        if movement > 1 and self._find_step(stretch, tolerance):
            return
        slack = HOLD if self._steady else 1.0
        flat = movement <= FLAT * slack
        creeping = movement <= stretch * self.window / self.horizon
        near = not self._steady and (flat or creeping)
        self._next_look = self._now + (
            max(1 / 12, age / 60) if near else max(1 / 4, min(age / 30, 1))
        )
        if (
            not near
            and flat == self._steady
            and self._now < self._next_fit
            and not (self._steady and self._bound > tolerance)
        ):
            return
        self._next_fit = self._now + max(1.0, age / 8)
        outlook, error = self._forecast(age, tolerance)
        bound = math.hypot(outlook.likely if self._steady else outlook.bound, error)
        flat = flat or (creeping and outlook.ramp > 0.9)
        noisy = 2 * error > slack
        self._steady = flat and not noisy and bound <= 1
        self._bound = bound * tolerance
        self._end_value = self._looked_mean + outlook.drift * tolerance
        self._steady_at = None
        if self._steady:
            self._reason = "steady"
        elif noisy and movement < 6 * error + FLAT:
            self._reason = "too noisy for the tolerance"
        elif outlook.swing > 0.9:
            self._reason = "swinging"
        elif abs(outlook.drift) > 1:
            self._reason = "still rising" if outlook.drift > 0 else "still falling"
        else:
            self._reason = "not sure of the final value" if flat else "not flat for long enough"

    def _find_step(self, stretch: float, tolerance: float) -> bool:
        """Start again if the signal has just moved far more than in the stretch before."""
        bins = self._history.bins(max(self._now - 1.25 * stretch, self._step_time), stretch / 8)
        if bins.value.size < 5:
            return False
        before, after = bins.value[:-2], bins.value[-2:]
        jump = np.abs(after - before[-1]).max()
        limit = 2.5 * (before.max() - before.min()) + self._resolution.step(tolerance)
        if jump <= max(limit, tolerance, 6 * self._noise / math.sqrt(bins.count[-1])):
            return False
        self._start_again(float(bins.time[-2]))
        return True

    def _forecast(self, age: float, tolerance: float) -> tuple[Forecast, float]:
        """The forecast, and the standard error of the window's mean, in tolerances."""
        for share in (0.88, 0.5):
            length = max(share * age, 0.88)
            if self._recent.count < 12:
                length = min(max(length, 12 / self._recent.count), age)
            bins = self._history.bins(self._now - length, max(length / 36, History.BIN))
            variance = self._variance(bins, tolerance) / tolerance**2
            outlook = forecast(
                np.maximum(bins.time - self._step_time, 0) / age,
                (bins.value - self._looked_mean) / tolerance,
                variance / bins.count + (self._resolution.step(tolerance) / tolerance) ** 2 / 48,
                self.horizon / self.window / age,
            )
            if outlook.misfit < 4 or age < 2:
                break
        gain = outlook.noise_gain if outlook.misfit < 4 else 1.0
        return outlook, gain * math.sqrt(variance / self._recent.count)

    def _variance(self, bins: Bins, tolerance: float) -> float:
        """The variance of one reading that would explain the scatter of the later bins."""
        half = max(bins.value.size // 2, 12)
        white = _median(bins.scatter[-half:]) ** 2
        third = np.diff(bins.value[-half:], 3)
        if third.size < 4:
            return white
        coloured = (1.48 * _median(np.abs(third))) ** 2 / 20 * _median(bins.count[-half:])
        return max(white, coloured)


def _median(values) -> float:
    ordered = sorted(values.tolist())
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"the steady-state {name} must be a number above zero, not {value!r}")
    return float(value)
