"""Short step tests, and the controller gains that follow from them."""

import math
from dataclasses import dataclass

import numpy as np

from heatrig.arrays import Array

_FEWEST = 8  # readings
_ENOUGH_RISE = 15.0  # K: a test ends here even if the response has not begun to bend


@dataclass(frozen=True)
class Gains:
    proportional: float  # W/K
    integral_time: float  # s


class StepTest:
    """The response of one signal to a step that was made at ``start``."""

    def __init__(self, start: float, baseline: list[float]) -> None:
        self._start, self._baseline = start, float(np.mean(baseline))
        self._noise = max(float(np.std(baseline)), 0.002)
        self._times: list[float] = []
        self._rises: list[float] = []
        self._steepest = 0.0

    def add(self, time: float, value: float) -> None:
        if not math.isnan(value):
            self._times.append(time - self._start)
            self._rises.append(value - self._baseline)
            self._steepest = max(self._steepest, self._slope())

    @property
    def rise(self) -> float:
        return float(np.median(self._rises[-3:])) if self._rises else 0.0

    @property
    def responds(self) -> bool:
        return len(self._times) >= 3 and self.rise > max(0.5, 15 * self._noise)

    def has_bent(self) -> bool:
        """Whether a heater's response shows its delay and its steepest slope."""
        bent = len(self._times) >= _FEWEST and self._slope() < 0.8 * self._steepest
        return self.responds and (bent or self.rise > _ENOUGH_RISE)

    def has_levelled(self) -> bool:
        enough = len(self._times) >= _FEWEST and self.rise > 10 * self._noise
        return enough and abs(self._slope()) * self._times[-1] < 0.1 * self.rise

    def _slope(self) -> float:
        """Of the last third of the record."""
        count = max(len(self._times) // 3, 3)
        if len(self._times) < count:
            return 0.0
        return float(np.polyfit(self._times[-count:], self._rises[-count:], 1)[0])

    def response_time(self) -> float:
        """Return when the response first passed 63 % of its present rise."""
        passed = np.array(self._rises) >= 0.63 * self.rise
        return self._times[int(passed.argmax())]

    def gains(self, watts: float, interval: float) -> Gains:
        """Fit a delay and a lag, and apply Skogestad's (2003) SIMC rule to them."""
        times, rises = np.array(self._times), np.array(self._rises)
        delays = np.linspace(0, 0.6 * times[-1], 40)[:, None, None]
        lags = np.geomspace(times[-1] / 10, times[-1] * 10, 40)[None, :, None]
        shapes: Array = -np.expm1(-np.maximum(times - delays, 0) / lags)
        sizes = shapes @ rises / (shapes**2).sum(axis=-1)
        misfit = ((sizes[..., None] * shapes - rises) ** 2).sum(axis=-1)
        row, column = np.unravel_index(misfit.argmin(), misfit.shape)
        lag, slope = float(lags.flat[column]), float(sizes[row, column] / lags.flat[column]) / watts
        # The scan itself delays the loop; and a floor keeps the gain from amplifying noise.
        delay = max(float(delays.flat[row]) + interval, float(times[-1]) / 8)
        return Gains(1 / (slope * 2 * delay), min(lag, 8 * delay))
