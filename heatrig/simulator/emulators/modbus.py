"""A Modbus RTU device with the registers that the rig file describes."""

import math
import struct

from heatrig.errors import InstrumentError
from heatrig.instruments.drivers.modbus import InputRegister, Register, with_crc
from heatrig.simulator.emulators.described import Described

_NO_FUNCTION, _NO_REGISTER, _FAILED = 1, 2, 4


class _RefusedError(Exception):
    """Carries the exception code of the reply."""


class Modbus(Described):
    def split(self, data: bytes) -> tuple[list[bytes], bytes]:
        frames = []
        while len(data) >= 8:
            length = 9 + data[6] if data[1] == 16 else 8
            if len(data) < length <= 13:
                break
            if data[:length] == with_crc(data[: length - 2]):
                frames.append(data[:length])
                data = data[length:]
            else:  # a real device finds the next frame by the silence before it
                data = data[1:]
        return frames, data

    def answer(self, message: bytes) -> bytes:
        device, function, address, count = struct.unpack(">BBHH", message[:6])
        if device != self.spec.settings.device:
            return b""
        register = address + self.spec.settings.first_register
        try:
            if function in (3, 4):
                data = self._read(register, count, "holding" if function == 3 else "input")
                return with_crc(message[:2] + bytes([len(data)]) + data)
            if function in (6, 16):
                self._write(register, message[4:6] if function == 6 else message[7:-2])
            elif (function, address) != (8, 0):
                raise _RefusedError(_NO_FUNCTION)
        except _RefusedError as error:
            return with_crc(bytes([device, function | 0x80, error.args[0]]))
        return with_crc(message[:6])

    def _read(self, register: int, count: int, table: str) -> bytes:
        for address, entry in self.spec.settings.inputs.items():
            wired = address in self.inputs
            if wired and (entry.register, entry.words, entry.table) == (register, count, table):
                return self._encode(entry, self.value(address))
        for address, entry in self.entries.items():
            if (entry.register, entry.words, "holding") == (register, count, table):
                return self._encode(entry, self.settings[address])
        raise _RefusedError(_NO_REGISTER)

    def _encode(self, entry: Register, value: float) -> bytes:
        if not math.isfinite(value) and entry.type != "float32":
            if not (isinstance(entry, InputRegister) and entry.no_value):
                raise _RefusedError(_FAILED)
            value = entry.no_value[0] * entry.scale + entry.offset
        if entry.type.startswith("uint") and (value - entry.offset) / entry.scale < 0:
            value = entry.offset  # a transmitter rests at the bottom of its range
        try:
            return entry.encode(value, self.spec.settings.word_order)
        except InstrumentError:
            raise _RefusedError(_FAILED) from None

    def _write(self, register: int, data: bytes) -> None:
        known, value = False, int.from_bytes(data, "big")
        for address, entry in self.entries.items():
            if (entry.register, 2 * entry.words) == (register, len(data)):
                number = entry.decode(data, self.spec.settings.word_order)
                self.settings[address], known = number * entry.scale + entry.offset, True
            for state, writes in ((True, entry.on), (False, entry.off)):
                known = known or any(write.register == register for write in writes)
                if writes and (writes[-1].register, writes[-1].value) == (register, value):
                    self.switched_on[address] = state
            self.apply(address)
        if not known:
            raise _RefusedError(_NO_REGISTER)
