"""Keithley 2700 multimeter with a 7700 card."""

from heatrig.instruments.drivers.scanner import Scanner
from heatrig.instruments.link import Link
from heatrig.instruments.scpi import channel_list


class Keithley2700(Scanner):
    model = "MODEL 270[01]"
    slots = 2
    junction_celsius = (0, 65)
    longest_nplc = 50

    def set_up(self, link: Link) -> None:
        if not self.channels:
            return
        self.command(
            link,
            "INIT:CONT OFF",
            "ROUT:SCAN:LSEL NONE",
            "TRAC:CLE",
            "TRIG:SOUR IMM",
            "TRIG:COUN 1",
            f"SAMP:COUN {len(self.channels)}",
            "FORM:ELEM READ,CHAN",
            "UNIT:TEMP C",
        )
        # A scan list needs two channels. One alone is closed and read with the main function.
        scanning = len(self.channels) > 1
        for letter, junction, channels in self.groups():
            where = f",{channels}" if scanning else ""
            self.command(link, *(command + where for command in self._function(letter, junction)))
        if any(input.thermocouple for input in self.spec.inputs):
            self.command(link, "TEMP:TC:ODET ON")
        channels = channel_list(self.channels)
        if scanning:
            self.command(link, f"ROUT:SCAN {channels}", "ROUT:SCAN:TSO IMM", "ROUT:SCAN:LSEL INT")
        else:
            self.command(link, f"ROUT:CLOS {channels}")

    def release(self, link: Link) -> None:
        link.write("ROUT:SCAN:LSEL NONE")

    def _function(self, letter: str | None, junction: str | None) -> list[str]:
        nplc, span = self.spec.settings.nplc, self.spec.settings.range
        if letter is None:
            ranging = "VOLT:RANG:AUTO ON" if span is None else f"VOLT:RANG {span:g}"
            return ["FUNC 'VOLT'", ranging, f"VOLT:NPLC {nplc:g}"]
        return [
            "FUNC 'TEMP'",
            "TEMP:TRAN TC",
            f"TEMP:TC:TYPE {letter}",
            f"TEMP:RJUN:RSEL {'SIM' if junction else 'INT'}",
            *([f"TEMP:RJUN:SIM {junction}"] if junction else []),
            f"TEMP:NPLC {nplc:g}",
        ]
