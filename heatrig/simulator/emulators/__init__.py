"""Instruments in software, which speak the wire protocols that the drivers speak."""

from heatrig.simulator.emulators.base import Emulator, Terminals
from heatrig.simulator.emulators.operator import SimulatedOperator
from heatrig.simulator.emulators.registry import make_emulator
from heatrig.simulator.emulators.scpi import ScpiEmulator, handles

__all__ = [
    "Emulator",
    "ScpiEmulator",
    "SimulatedOperator",
    "Terminals",
    "handles",
    "make_emulator",
]
