"""Yokogawa WT310 and GW Instek GPM-8213."""

import math

from heatrig.simulator.emulators.scpi import (
    ScpiEmulator,
    ScpiError,
    choice,
    handles,
    number,
    switch,
)

_INPUTS = {"U": "voltage", "I": "current", "P": "power"}


def _engineering(value: float, figures: int) -> str:
    """Write 0.24002 as the meter does: 240.02E-03."""
    if not math.isfinite(value):
        return "NAN" if math.isnan(value) else "INF"
    mantissa, exponent = f"{value:.{figures - 1}E}".split("E")
    shift = int(exponent) % 3
    return f"{float(mantissa) * 10**shift:.{figures - 1 - shift}f}E{int(exponent) - shift:+03d}"


class _Wattmeter(ScpiEmulator):
    functions: tuple[str, ...] = ("U", "I", "P")

    def reset(self) -> None:
        self.items = dict(enumerate("UIP", 1))
        self.count = 10
        self.headers = True

    def _shown(self) -> list[str]:
        return [self.items.get(place, "NONE") for place in range(1, self.count + 1)]

    def _field(self, item: str) -> str:
        return _engineering(self.sense(_INPUTS.get(item, "")), 5)

    @handles("NUMeric[:NORMal]:NUMBer")
    def set_count(self, count: str) -> None:
        self.count = int(number(count, 1, 255))

    @handles("NUMeric[:NORMal]:NUMBer?")
    def get_count(self) -> str:
        return f":NUM:NORM:NUMB {self.count}" if self.headers else str(self.count)

    @handles("NUMeric[:NORMal]:ITEM#")
    def set_item(self, place: str, function: str, element: str = "1") -> None:
        number(element, 1, 1)
        self.items[int(place)] = choice(function, "NONE", *self.functions)

    @handles("NUMeric[:NORMal]:VALue?")
    def values(self) -> str:
        return ",".join(map(self._field, self._shown()))


class YokogawaWT310(_Wattmeter):
    identity = "YOKOGAWA,WT310,C2PH00000V,F1.03"
    no_error = '0,"No error"'
    lacks = ("next_error",)
    functions = ("U", "I", "P", "WH")

    def reset(self) -> None:
        super().reset()
        self.state = "RESET"
        self._joules = self._last = 0.0

    def _meter(self) -> float:
        """Return what the integral grows with: time if power is wired, or else the energy."""
        return self.terminals.now() if "power" in self.inputs else self.sense("energy")

    def tick(self) -> None:
        if self.state == "START" and (step := self._meter() - self._last) > 0:
            self._last += step
            gain = step * self.sense("power") if "power" in self.inputs else step
            self._joules += gain if math.isfinite(gain) else 0.0

    def _field(self, item: str) -> str:
        if item != "WH":
            return super()._field(item)
        self.tick()
        return _engineering(self._joules / 3600, 6)

    def _require(self, *states: str) -> None:
        if self.state not in states:
            raise ScpiError(813, "Invalid operation")

    @handles("STATus:ERRor?")
    def status_error(self) -> str:
        return self.next_error().lstrip("+-")

    @handles("COMMunicate:HEADer")
    def set_headers(self, state: str) -> None:
        self.headers = switch(state)

    @handles("NUMeric:FORMat")
    def set_format(self, form: str) -> None:
        choice(form, "ASCii")

    @handles("INTEGrate:MODE")
    def set_mode(self, mode: str) -> None:
        self._require("RESET")
        choice(mode, "NORMal", "CONTinuous")

    @handles("INTEGrate:TIMer")
    def set_timer(self, hours: str, minutes: str, seconds: str) -> None:
        self._require("RESET")
        for text, most in ((hours, 10000), (minutes, 59), (seconds, 59)):
            number(text, 0, most)

    @handles("INTEGrate:STARt")
    def start(self) -> None:
        self._require("RESET", "STOP")
        meter = self._meter()
        self.state, self._last = "START", meter if math.isfinite(meter) else 0.0

    @handles("INTEGrate:STOP")
    def stop(self) -> None:
        self._require("START")
        self.tick()
        self.state = "STOP"

    @handles("INTEGrate:RESet")
    def reset_integral(self) -> None:
        self._require("RESET", "STOP")
        self.state, self._joules = "RESET", 0.0

    @handles("INTEGrate:STATe?")
    def get_state(self) -> str:
        return f":INTEG:STAT {self.state}" if self.headers else self.state


class GwInstekGPM8213(_Wattmeter):
    identity = "GWInstek,GPM-8213,GES000000,V1.05"
    ending = "\r\n"
    lacks = ("next_error",)

    @handles("NUMeric[:NORMal]:HEADer?")
    def header(self) -> str:
        return ",".join({"U": "Urms", "I": "Irms"}.get(item, item) for item in self._shown())
