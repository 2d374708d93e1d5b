"""Emulators that the rig file describes: generic SCPI and the line stream."""

import math
import re

from heatrig.instruments.base import Input, InstrumentSpec
from heatrig.instruments.link import DECIMAL
from heatrig.instruments.registry import find_driver
from heatrig.simulator.emulators.base import Emulator, Terminals
from heatrig.simulator.emulators.scpi import eight_places
from heatrig.units import from_si, si_unit


def shown(spec: InstrumentSpec, terminals: Terminals, input: Input) -> float:
    """Return the value at an input, in the unit in which the instrument shows it."""
    unit = find_driver(spec.driver).input_unit(spec, input)
    return float(from_si(terminals.sense(input.name), si_unit(unit), unit))


class Described(Emulator):
    """Each output has a setting, and a switch if the rig file gives it one."""

    def __init__(self, spec: InstrumentSpec, terminals: Terminals) -> None:
        super().__init__(spec, terminals)
        self.entries = getattr(spec.settings, "outputs", {})
        self.settings = dict.fromkeys(self.entries, 0.0)
        self.switched_on = {address: not entry.on for address, entry in self.entries.items()}

    def value(self, address: str) -> float:
        input = self.inputs.get(address)
        return math.nan if input is None else shown(self.spec, self.terminals, input)

    def applied(self, address: str) -> float:
        return self.settings[address] if self.switched_on[address] else 0.0

    def apply(self, address: str) -> None:
        if output := self.outputs.get(address):
            scale = 1.0 if output.heater else self.entries[address].full_scale
            self.terminals.drive(output.name, self.applied(address) / scale)


class GenericScpi(Described):
    def __init__(self, spec: InstrumentSpec, terminals: Terminals) -> None:
        super().__init__(spec, terminals)
        self.errors: list[str] = []
        self._queries = {entry.query: address for address, entry in spec.settings.inputs.items()}
        self._commands = {
            address: re.compile(
                f"({DECIMAL.pattern})".join(map(re.escape, entry.command.split("{value}")))
            )
            for address, entry in self.entries.items()
        }

    def respond(self, line: str) -> str | None:
        settings = self.spec.settings
        if line == settings.error_query:
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        if line == settings.identity_query:
            return f"heatrig,{settings.identity or 'emulator'},0,0"
        if self._queries.get(line) in self.inputs:
            return eight_places(self.value(self._queries[line]))
        known = line in settings.setup
        for address, entry in self.entries.items():
            if line == entry.read_back:
                return eight_places(self.applied(address))
            if line in (entry.on, entry.off):
                self.switched_on[address] = line == entry.on
            elif found := self._commands[address].fullmatch(line):
                self.settings[address] = float(found[1])
            else:
                continue
            self.apply(address)
            known = True
        if line in self._queries:
            return eight_places(math.nan)
        if not known and len(self.errors) < 20:
            self.errors.append('-113,"Undefined header"')
        return None


class LineStream(Described):
    period = 0.1

    def stream(self) -> bytes:
        settings = self.spec.settings
        fields = ["0"] * (settings.fields or settings.highest_field)
        for address in self.inputs:
            fields[settings.inputs[address].field - 1] = f"{self.value(address):.7g}"
        return (settings.prefix + settings.separator.join(fields) + "\r\n").encode("ascii")
