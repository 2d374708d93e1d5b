"""The commands that touch instruments without running the plan."""

import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heatrig.cli.options import (
    DEFAULT_DB,
    DbOption,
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
    from heatrig.daq.safety import Moment
    from heatrig.rig.convert import Converter
    from heatrig.simulator.server import Server

_SERVED = "# A copy that points at `heatrig simulate`. It is good only while that is running.\n"


def _console(stack: ExitStack) -> "Access":
    from heatrig.cli.operator import ConsoleOperator
    from heatrig.cli.progress import Progress
    from heatrig.clock import SystemClock
    from heatrig.daq.benches import Access
    from heatrig.daq.interrupts import Interrupts

    progress = stack.enter_context(Progress(in_place=False))
    return Access(SystemClock(), ConsoleOperator(progress, Interrupts()))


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
    from heatrig.rig.convert import Converter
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
    converter = Converter(rig, benches.columns, {"wiring": benches.wiring}, "the bench")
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


def off(rig_file: RigArgument, db: DbOption = DEFAULT_DB) -> None:
    """Switch every heater off and read it back, even if a run has the rig."""
    from heatrig.cli.running import warn_of_heaters
    from heatrig.daq.interrupts import Interrupts
    from heatrig.instruments.bench import Bench
    from heatrig.plugins import modules_beside
    from heatrig.rig.load import load_supplies

    supplies, mistakes = load_supplies(rig_file)
    with ExitStack() as stack:
        stack.enter_context(modules_beside(rig_file))
        stack.enter_context(Interrupts().catching_signals())
        access = _console(stack)
        bench = stack.enter_context(
            closing(Bench(supplies, access.clock, operator=access.operator))
        )
        doubts = bench.all_off()
    _stop_runs_of(rig_file, db)
    if doubts or mistakes:
        warn_of_heaters(doubts)
        mistakes.raise_any()
        raise typer.Exit(1)
    names = [output.name for spec in supplies for output in spec.outputs]
    tell(f"Confirmed off: {', '.join(names)}." if names else f"{rig_file} has no heaters.")


def _stop_runs_of(rig_file: Path, db: str) -> None:
    from heatrig.db import open_store

    with suppress(HeatrigError), open_store(db) as store:
        for run in store.runs():
            if (run.status, run.kind, run.rig_path) == ("running", "live", str(rig_file.resolve())):
                store.request_stop(run.number)
                tell(f"Run {run.number} is asked to stop.")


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
        tell(f"Serving. In another terminal: heatrig run {write}")
        while not interrupts.reason:
            time.sleep(0.1)


def _pointed_at(text: str, server: "Server") -> str:
    import tomlkit

    document: Any = tomlkit.parse(text.removeprefix(_SERVED))
    for name, address in server.addresses.items():
        document["instruments"][name].update({"address": address, **server.settings[name]})
    return tomlkit.dumps(document)
