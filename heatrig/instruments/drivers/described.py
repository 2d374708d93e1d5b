"""What the drivers share whose inputs and outputs are described in the rig file."""

from heatrig.errors import InputError
from heatrig.instruments.base import Driver, Input, InstrumentSpec, Output, unknown
from heatrig.units import is_unit


def check_command(key: str, command: str | None) -> None:
    if command and not (command.isascii() and command.isprintable()):
        raise InputError(f"{key} must be one line of plain ASCII, but is {command!r}")


def check_unit(unit: str | None) -> None:
    if unit and not is_unit(unit):
        raise InputError(f"'{unit}' is not a unit")


class Described(Driver):
    """Its settings have ``inputs``, a table whose entries have a ``unit``, and maybe ``outputs``."""

    @classmethod
    def input_problems(cls, spec: InstrumentSpec, input: Input) -> list[str]:
        if found := unknown("input", input.address, spec.settings.inputs):
            return found
        if input.thermocouple:
            return ["this driver cannot set a thermocouple up: read degrees, or give a reference"]
        if spec.settings.inputs[input.address].unit is None and input.unit is None:
            return [f"the input '{input.address}' needs a unit"]
        return []

    @classmethod
    def output_problems(cls, spec: InstrumentSpec, output: Output) -> list[str]:
        outputs = getattr(spec.settings, "outputs", {})
        if found := unknown("output", output.address, outputs):
            return found
        if not output.heater and outputs[output.address].full_scale is None:
            return [f"the output '{output.address}' needs a full_scale, for full speed"]
        return []

    @classmethod
    def input_unit(cls, spec: InstrumentSpec, input: Input) -> str:
        entry = spec.settings.inputs.get(input.address)
        return (input.unit or "") if entry is None or entry.unit is None else entry.unit
