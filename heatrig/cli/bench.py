"""The commands that touch instruments without running the plan."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heatrig.cli.options import (
    FaultOption,
    Format,
    FormatOption,
    IdealOption,
    RigArgument,
    SeedOption,
    Units,
    UnitsOption,
)
from heatrig.cli.output import print_rows, tell
from heatrig.errors import HeatrigError, InputError

if TYPE_CHECKING:
    from heatrig.daq.benches import Access
    from heatrig.daq.interrupts import Interrupts
    from heatrig.daq.safety import Moment
    from heatrig.instruments.base import InstrumentSpec
    from heatrig.rig.convert import Converter
    from heatrig.simulator.server import Server

_SERVED = "# A copy that points at `heatrig simulate`. It is good only while that is running.\n"
_RUN_REACTS, _RUN_ENDS = 2.0, 8.0  # s


def _console(stack: ExitStack, interrupts: "Interrupts | None" = None) -> "Access":
    from heatrig.cli.operator import ConsoleOperator
    from heatrig.cli.progress import Progress
    from heatrig.clock import SystemClock
    from heatrig.daq.benches import Access
    from heatrig.daq.interrupts import Interrupts

    progress = stack.enter_context(Progress(in_place=False))
    return Access(SystemClock(), ConsoleOperator(progress, interrupts or Interrupts()))


def check(
    rig_file: RigArgument,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use the simulator.")] = False,
    format: FormatOption = Format.table,
    units: UnitsOption = Units.si,
) -> None:
    """Validate a rig file, identify each instrument and show one scan. Heaters stay off."""
    from heatrig.daq.benches import Access, Benches
    from heatrig.daq.locks import instruments_locked
    from heatrig.daq.safety import Safety, observe
    from heatrig.daq.signals import Signals
    from heatrig.plugins import modules_beside
    from heatrig.rig.convert import wired_converter
    from heatrig.rig.load import load_rig
    from heatrig.rig.references import check_runnable
    from heatrig.simulator.simulation import Simulation

    rig = load_rig(rig_file)
    if rig.specs and (rig.steps or simulate):
        check_runnable(rig)
    tell(f"{rig_file} is valid" + (f": {len(rig.steps)} points are planned." if rig.steps else "."))
    if not rig.specs:
        return
    with ExitStack() as stack:
        stack.enter_context(modules_beside(rig.path))
        if simulate:
            simulation = Simulation(rig)
            access = Access(simulation, simulation.operator, simulation.connect, threads=False)
        else:
            stack.enter_context(instruments_locked(rig.specs))
            access = _console(stack)
        benches = stack.enter_context(closing(Benches(rig, access)))
        for name, identity in benches.open().items():
            tell(f"{name}: {identity}")
        scan = benches.whole_scan()
    converter = wired_converter(rig, benches.columns, "the bench")
    setup = next(iter(rig.setups.values()))
    moment = observe(Signals(converter), setup, 0.0, scan, {})
    rows = _scan_rows(converter, scan.values, moment, units)
    print_rows(rows, {}, format)
    Safety(converter).check(moment)
    if faulty := [row["input"] for row in rows if row["problem"]]:
        raise HeatrigError(f"there is no usable reading of {', '.join(faulty)}")


def _scan_rows(
    converter: "Converter", raw: list[float], moment: "Moment", units: Units
) -> list[dict[str, Any]]:
    from heatrig.units import display_unit, from_si, label

    rows = []
    for name, places in converter.places.items():
        si = converter.kinds[name].value
        unit = display_unit(si, units.system)
        for place, value in zip(places, moment.derived.values[name][0].tolist(), strict=True):
            column = converter.columns[place]
            beyond = value != value and name not in converter.counters
            rows.append(
                {
                    "input": column.name,
                    "reading": raw[place],
                    "reading unit": column.unit,
                    "value": from_si(value, si, unit),
                    "unit": label(unit),
                    "problem": moment.missing.get(column.name, "out of its range" * beyond),
                }
            )
    return rows


def off(rig_file: RigArgument) -> None:
    """Switch every heater off and read it back. A run that has the rig is stopped."""
    from heatrig.cli.running import warn_of_heaters
    from heatrig.daq.interrupts import Interrupts
    from heatrig.daq.locks import Doorbell
    from heatrig.instruments.bench import Bench, bus_of
    from heatrig.plugins import modules_beside
    from heatrig.rig.load import load_supplies

    interrupts = Interrupts()
    with ExitStack() as stack:
        stack.enter_context(interrupts.catching_signals())
        supplies, mistakes = load_supplies(rig_file)
        stack.enter_context(modules_beside(rig_file))
        access = _console(stack, interrupts)
        wired = [spec for spec in supplies if bus_of(spec)]
        bench = stack.enter_context(closing(Bench(wired, access.clock)))
        Doorbell(wired).ring()
        # A run is given a moment to let go: it may hold the port, and could turn a heater up again.
        if not _seize(stack, wired, _RUN_REACTS):
            bench.all_off()
            bench.close()
            if not _seize(stack, wired, _RUN_ENDS):
                tell("Another heatrig still has the rig. It has been asked to stop.")
        doubts = bench.all_off()
        by_hand = [spec for spec in supplies if not bus_of(spec)]
        doubts += Bench(by_hand, access.clock, operator=access.operator).all_off()
    names = [output.name for spec in supplies for output in spec.outputs]
    if names and not doubts:
        tell(f"Confirmed off: {', '.join(names)}.")
    if doubts or mistakes:
        warn_of_heaters(doubts)
        mistakes.raise_any()
        raise typer.Exit(1)
    if not names:
        raise InputError(f"{rig_file} has no [heaters], so nothing was switched off")


def _seize(stack: ExitStack, supplies: "Sequence[InstrumentSpec]", wait: float) -> bool:
    from heatrig.daq.locks import Busy, instruments_locked

    try:
        with suppress(OSError):  # no lock file is worth a heater left on
            stack.enter_context(instruments_locked(supplies, wait))
    except Busy:
        return False
    return True


def simulate(
    rig_file: RigArgument,
    write: Annotated[
        Path, typer.Option(metavar="FILE", help="The copy of the rig file that points at them.")
    ],
    seed: SeedOption = None,
    ideal: IdealOption = False,
    fault: FaultOption = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite any file.")] = False,
) -> None:
    """Serve the rig's instruments, emulated, on loopback and ptys until Ctrl-C."""
    from heatrig.daq.interrupts import Interrupts
    from heatrig.rig.load import load_rig
    from heatrig.rig.references import check_runnable
    from heatrig.rig.rig import setup_key
    from heatrig.simulator.simulation import Simulation

    rig = load_rig(rig_file)
    check_runnable(rig)
    if write.exists() and (
        write.samefile(rig_file) or not (force or write.read_bytes().startswith(_SERVED.encode()))
    ):
        raise InputError(
            f"{write} exists already; name a new file, or give --force to overwrite it"
        )
    if rig.by_hand:
        raise InputError(f"'{min(rig.by_hand)}' is worked by hand: use `heatrig run --simulate`")
    simulation = Simulation(rig, seed=seed or 0, ideal=ideal, faults=fault or ())
    interrupts = Interrupts()
    with interrupts.catching_signals(), simulation.served() as server:
        draft = write.with_name(f"{write.name}.part")  # so that nobody reads half of it
        draft.write_bytes((_SERVED + _pointed_at(rig.text, server)).encode())
        draft.replace(write)
        for name, address in server.addresses.items():
            tell(f"{name}: {address}")
        if any(fault.kind == "clock-jump" for fault in simulation.world.faults):
            tell("warning: clock-jump strikes only in `heatrig run --simulate`")
        if len({setup_key(step.specimen, step.geometry) for step in rig.steps}) > 1:
            tell("warning: the served rig keeps the plan's first specimen and position throughout")
        tell(f"Serving. In another terminal: heatrig run {write}")
        while not interrupts.reason:
            time.sleep(0.1)


def _pointed_at(text: str, server: "Server") -> str:
    import tomlkit

    document: Any = tomlkit.parse(text.removeprefix(_SERVED))
    for name, address in server.addresses.items():
        document["instruments"][name].update({"address": address, **server.settings[name]})
    return tomlkit.dumps(document)
