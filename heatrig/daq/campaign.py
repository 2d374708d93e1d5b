"""Takes the plan's points, one after another."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from heatrig.daq.control import FAN_START
from heatrig.daq.gates import Check, Gates
from heatrig.daq.loop import ScanLoop, Taken
from heatrig.daq.safety import Trip
from heatrig.daq.signals import BALANCE, present_h
from heatrig.daq.tuning import Gains, StepTest
from heatrig.db.records import Point
from heatrig.errors import HeatrigError
from heatrig.rig.plan import Step

_TEST_SHARE = 0.25  # of a heater's highest power, for its step test
_BASELINE = 4  # scans before a step test
_SLOWEST_TESTED = 30.0  # s between scans
_LONGEST_TEST = 1800.0  # s, once the heater has shown that it works
_START_WAIT = 120.0  # s for the air to move and the sensors to read
_H_EVERY = 10.0  # s


class Campaign:
    def __init__(self, loop: ScanLoop) -> None:
        self._loop, self._rig, self._controls = loop, loop.rig, loop.controls
        self._points = loop.store.points(loop.run)
        self._index = 0
        self._began = self._h_time = -math.inf
        self._h = self._velocity = math.nan
        self._waiting_since: dict[tuple[str, str], float] = {}
        self._tested: set[str] = set()
        for event in loop.store.events(loop.run):  # a resumed run need not test again
            if event.kind == "tuning":
                self._adopt(**event.details)

    def conduct(self) -> None:
        previous: Step | None = None
        for index, step in enumerate(self._rig.steps):
            while not self._is_done(index):
                self._index, self._began = index, self._loop.elapsed
                self._loop.setup = self._rig.setup(step.specimen, step.geometry)
                self._loop.safety.prepare(self._loop.setup, step.setpoints)
                if previous is None or previous.arrangement != step.arrangement:
                    self._start(step, first=previous is None)
                previous = step
                point = self._take(step)
                if not point.accepted and self._rig.at_limit == "stop":
                    raise HeatrigError(f"point {point.number} was not accepted, so the plan ends")

    def _is_done(self, index: int) -> bool:
        tries = [point for point in self._points if point.step == index]
        allowed = 2 if self._rig.at_limit == "retry" else 1
        return any(point.accepted for point in tries) or len(tries) >= allowed

    def _start(self, step: Step, first: bool) -> None:
        """Go from heaters off to a rig that is fit to heat."""
        loop, fan = self._loop, self._controls.fan
        if not first:
            self._controls.cut()
            with loop.guardian.waiting():
                doubts = loop.benches.all_off()
            doubts = doubts or loop.benches.manual_off()
            if doubts:
                raise Trip("heater", " ".join(doubts))
            if fan:
                fan.aim(loop.elapsed, 0.0, math.nan)
            self._scan("changing the specimen")
            loop.event("info", "specimen", "the heaters are off for a change of specimen")
        if any(other.arrangement != step.arrangement for other in self._rig.steps):
            loop.rearrange(step)
        loop.attend()
        self._began, self._velocity = loop.elapsed, math.nan
        if fan and step.setpoints.get("velocity"):
            self._test_fan()
        taken = self._wait_until_fit(step)
        present_h(loop.setup, taken.moment.derived)  # a faulty method fails here, while all is cold
        loop.arm()

    def _wait_until_fit(self, step: Step) -> Taken:
        loop, tries = self._loop, 0
        if self._controls.fan:
            self._controls.fan.aim(
                loop.elapsed, step.setpoints.get("velocity", 0.0), self._velocity
            )
        deadline = loop.elapsed + _START_WAIT
        while True:
            taken = self._scan("checking the sensors and the air")
            if not taken.whole:
                continue
            if (reason := loop.safety.unfit(taken.moment)) is None:
                return taken
            tries += 1
            if tries >= 5 and (loop.elapsed > deadline or "air flow" not in reason):
                raise Trip("start", f"heating was not started: {reason}")

    def _baseline(self, signals: Iterable[str]) -> dict[str, list[float]]:
        """Return the signals that come often enough for a step test, with their readings."""
        if self._loop.interval > _SLOWEST_TESTED or not self._loop.benches.automatic.columns:
            return {}
        scans = [self._scan("step test").moment.signals for _ in range(_BASELINE)]
        read = {name: [s[name] for s in scans if not math.isnan(s[name])] for name in signals}
        return {name: values for name, values in read.items() if len(values) >= _BASELINE - 1}

    def _test_fan(self) -> None:
        fan, loop = self._controls.fan, self._loop
        assert fan is not None and self._rig.fan is not None
        if fan.response_time or self._rig.fan.instrument in self._rig.by_hand:
            return
        fan.command = FAN_START * fan.limit
        test, deadline = StepTest(loop.elapsed, [0.0]), loop.elapsed + _START_WAIT
        first = math.nan
        while loop.elapsed < deadline and not test.has_levelled():
            moment = self._scan("starting the fan").moment
            test.add(moment.time, moment.signals["velocity"])
            first = moment.signals["velocity"] if math.isnan(first) else first
        if test.has_levelled() and first < 0.9 * test.rise:  # else it was turning already
            self._record(f"the fan responds in {test.response_time():.0f} s", test.response_time())

    def _test_heaters(self, signals: dict[str, str]) -> None:
        """Step these heaters together, and tune each by the signal that it is to hold."""
        loop, controls, rig = self._loop, self._controls, self._rig
        signals = {
            name: signal
            for name, signal in signals.items()
            if controls.loops[name].limit
            and controls.loops[name].gains is None
            and name not in self._tested
            and rig.heaters[name].instrument not in rig.by_hand
        }
        self._tested |= signals.keys()
        baseline = self._baseline(signals.values()) if signals else {}
        tests = {
            n: StepTest(loop.elapsed, baseline[s]) for n, s in signals.items() if s in baseline
        }
        if not tests:
            return
        controls.heating = False  # the other heaters stay as they are
        steps = {name: _TEST_SHARE * controls.loops[name].limit for name in tests}
        for name, watts in steps.items():
            controls.watts[name] = min(controls.watts[name] + watts, controls.loops[name].limit)
        deadline = loop.elapsed + rig.safety.no_response_after
        while tests:
            moment = self._scan("step test").moment
            for name, test in list(tests.items()):
                test.add(moment.time, moment.signals[signals[name]])
                if moment.time > deadline and not test.responds:
                    raise Trip(
                        "heater",
                        f"'{signals[name]}' does not rise when the heater '{name}' is on: the "
                        "heater is burnt out, or the sensor is off it or wired the wrong way round",
                    )
                if test.has_bent() or moment.time > deadline + _LONGEST_TEST:
                    gains = tests.pop(name).gains(steps[name], loop.interval)
                    controls.watts[name] = max(controls.watts[name] - steps[name], 0.0)
                    text = (
                        f'heater {name}: gain = "{gains.proportional:.3g} W/K", '
                        f'integral_time = "{gains.integral_time:.0f} s"'
                    )
                    self._record(text, gains.integral_time, name, gains.proportional)

    def _record(self, text: str, time: float, heater: str | None = None, gain: float = 0.0) -> None:
        self._loop.event("info", "tuning", text, time=time, heater=heater, gain=gain)
        self._adopt(time, heater, gain)

    def _adopt(self, time: float, heater: str | None, gain: float) -> None:
        if heater is None and (fan := self._controls.fan):
            fan.response_time = fan.response_time or max(time, self._loop.interval)
        elif heater in self._controls.loops:
            control = self._controls.loops[heater]
            control.gains = control.gains or Gains(gain, time)

    def _take(self, step: Step) -> Point:
        loop, controls, rig = self._loop, self._controls, self._rig
        self._test_heaters({name: BALANCE.format(g.balance) for name, g in rig.guards.items()})
        if "power" not in step.setpoints:
            self._test_heaters({str(rig.test_heater): "excess"})
        if controls.fan:
            controls.fan.aim(loop.elapsed, step.setpoints.get("velocity", 0.0), self._velocity)
        controls.hold(step.setpoints)
        gates = Gates(rig, loop.setup, loop.signals.units, step.setpoints)
        self._waiting_since.clear()
        steady_since, deadline, ended = math.inf, loop.elapsed + step.time_limit, ""
        while not ended:
            taken = loop.scan()
            time = taken.moment.time
            passed = gates.update(taken.number, time, taken.moment.signals)
            checks = gates.checks()
            self._publish("settling", taken, checks)
            if passed:
                break
            steady_since = min(steady_since, time) if gates.steady else math.inf
            if time >= deadline:
                ended = f"timed out after {step.time_limit / 60:.3g} min"
            elif time - steady_since >= gates.window:
                ended = self._hopeless(checks)
        point = gates.point(
            len(self._points) + 1, not ended, ended, step=self._index, specimen=step.specimen
        )
        specimen = rig.specimens.get(str(step.specimen))
        point = replace(
            point,
            setpoints=step.setpoints | ({"geometry": step.geometry} if step.geometry else {}),
            labels=(specimen.labels if specimen else {}) | step.labels,
            truth=loop.around.witness(point.end - point.start) or {},
        )
        self._keep(point, gates)
        return point

    def _hopeless(self, checks: Sequence[Check]) -> str:
        """Return why more waiting cannot help a rig that is steady, if it cannot."""
        failed = {(check.gate, check.name): check for check in checks if not check.ok}
        held = {guard.balance for guard in self._rig.guards.values() if guard.limit}
        for (gate, name), check in failed.items():
            if gate == "balance" and name not in held and abs(check.mean) > 2 * check.tolerance:
                return "given up: a guard is switched off"
        fan, slow = self._controls.fan, failed.get(("setpoint", "velocity"))
        if fan and slow and slow.error < 0 and fan.command >= fan.limit:
            return "given up: the fan is at its limit"
        test = self._controls.loops[str(self._rig.test_heater)]
        short = any(c.gate == "setpoint" and c.name != "velocity" for c in failed.values())
        if short and self._controls.watts[str(self._rig.test_heater)] >= test.limit:
            return "given up: the test heater is at its limit"
        return ""

    def _keep(self, point: Point, gates: Gates) -> None:
        loop = self._loop
        loop.store.add_point(loop.run, point)
        self._points.append(point)
        place = f"point {point.number}"
        if point.accepted:
            self._controls.learn()
            loop.safety.settled()
            minutes = (point.end - self._began) / 60
            loop.event("info", "point", f"{place} accepted after {minutes:.1f} min")
        else:
            loop.event("warning", "point", f"{place} not accepted: {'; '.join(point.flags)}")
        if "velocity" in gates.verdicts and point.accepted:
            self._velocity = gates.verdicts["velocity"].mean

    def _scan(self, phase: str) -> Taken:
        taken = self._loop.scan()
        self._publish(phase, taken, [])
        return taken

    def _publish(self, phase: str, taken: Taken, checks: Sequence[Check]) -> None:
        """Put together what the terminal and the live page show."""
        loop, moment, step = self._loop, taken.moment, self._rig.steps[self._index]
        time = moment.time
        if not math.isnan(moment.signals["velocity"]):
            self._velocity = moment.signals["velocity"]
        if taken.whole and time - self._h_time >= _H_EVERY:
            self._h = present_h(loop.setup, moment.derived) if checks else math.nan
            self._h_time = time
        since = self._waiting_since
        self._waiting_since = {
            (c.gate, c.name): since.get((c.gate, c.name), time) for c in checks if not c.ok
        }
        waits = [check.time_to_go for check in checks if not check.ok]
        known = [wait for wait in waits if wait is not None]
        fan = self._controls.fan
        status: dict[str, Any] = {
            "phase": phase,
            "elapsed": time,
            "interval": loop.interval if loop.benches.automatic.columns else None,
            "point": len(self._points) + 1,
            "step": self._index,
            "steps": len(self._rig.steps),
            "setpoints": step.setpoints,
            "specimen": step.specimen,
            "began": self._began,
            "h": self._h,
            "checks": [
                vars(check) | {"since": self._waiting_since.get((check.gate, check.name))}
                for check in checks
            ],
            "heaters": {
                name: {"watts": watts, "limit": self._controls.loops[name].limit}
                for name, watts in self._controls.watts.items()
            },
            "fan": fan.command if fan else None,
            "time_to_go": max(known, default=None),
            "time_left": self._time_left(time, max(known, default=0.0)),
        }
        loop.status = status
        loop.around.show(status)
        if loop.interval > 5 or not loop.benches.automatic.columns:
            loop.store.set_live(loop.run, status)  # the next scan, which would carry it, is far off

    def _time_left(self, time: float, to_go: float) -> float | None:
        waited = [point.verdict["waited"] for point in self._points[-5:]]
        if not waited:
            return None
        usual = sum(waited) / len(waited)
        later = len(self._rig.steps) - self._index - 1
        return max(usual - (time - self._began), to_go) + later * usual
