"""Keysight 34970A and 34972A data acquisition units."""

from heatrig.errors import InstrumentError
from heatrig.instruments.drivers.scanner import Scanner
from heatrig.instruments.link import Link
from heatrig.instruments.scpi import channel_list, split_reply


class Keysight34970A(Scanner):
    model = "3497[02]A"
    baud = 57600
    handshake = "xonxoff"
    slots = 3
    junction_celsius = (-20, 80)

    def set_up(self, link: Link) -> None:
        if not self.channels:
            return
        self._check_cards(link)
        settings = self.spec.settings
        for letter, junction, channels in self.groups():
            if letter is None:
                span = "AUTO" if settings.range is None else f"{settings.range:g}"
                self.command(
                    link,
                    f"CONF:VOLT:DC {span},{channels}",
                    f"VOLT:DC:NPLC {settings.nplc:g},{channels}",
                )
                continue
            self.command(
                link,
                f"CONF:TEMP TC,{letter},{channels}",
                f"UNIT:TEMP C,{channels}",
                f"TEMP:TRAN:TC:RJUN:TYPE {'FIX' if junction else 'INT'},{channels}",
                *([f"TEMP:TRAN:TC:RJUN {junction},{channels}"] if junction else []),
                f"TEMP:TRAN:TC:CHEC ON,{channels}",
                f"TEMP:NPLC {settings.nplc:g},{channels}",
            )
        # Last, because each CONF replaces the scan list and turns the channel tags off.
        self.command(link, f"ROUT:SCAN {channel_list(self.channels)}", "FORM:READ:CHAN ON")

    def _check_cards(self, link: Link) -> None:
        for slot in sorted({channel[0] for channel in self.channels}):
            card = split_reply(link.query(f"SYST:CTYP? {slot}00"), 4)[1]
            if card == "0":
                raise InstrumentError(f"slot {slot}00 is empty")
            for channel in (f"{slot}21", f"{slot}22"):
                if card == "34901A" and channel in self.channels:
                    raise InstrumentError(f"channel {channel} of a 34901A measures only current")
