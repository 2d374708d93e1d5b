"""Running a plan, on the bench or in the simulator, and stopping it."""

import time
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from heatrig.cli.options import (
    DEFAULT_DB,
    DbOption,
    FaultOption,
    Format,
    FormatOption,
    IdealOption,
    RigArgument,
    RunArgument,
    SeedOption,
    Units,
    UnitsOption,
)
from heatrig.cli.output import tell
from heatrig.errors import HeatrigError, InputError

if TYPE_CHECKING:
    from heatrig.daq.session import Outcome
    from heatrig.db import Run, Store
    from heatrig.rig.rig import Rig

_STOP_WAIT = 30.0  # s


def run(
    rig_file: RigArgument,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the last run.")] = False,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use the simulator.")] = False,
    seed: SeedOption = None,
    ideal: IdealOption = False,
    speed: Annotated[
        float | None,
        typer.Option(min=1e-3, help="Times real time, in the simulator; by default flat out."),
    ] = None,
    fault: FaultOption = None,
    db: DbOption = DEFAULT_DB,
    format: FormatOption = Format.table,
    units: UnitsOption = Units.si,
) -> None:
    """Run the plan, and print its results."""
    from heatrig.cli.showing import print_results
    from heatrig.daq.session import find_resumable
    from heatrig.db import open_store
    from heatrig.results import reduce
    from heatrig.rig.load import load_rig
    from heatrig.rig.references import check_runnable
    from heatrig.simulator.settings import read_settings

    if not simulate and (seed is not None or ideal or speed or fault):
        raise InputError("--seed, --ideal, --speed and --fault need --simulate")
    if "://" in db and not db.startswith("sqlite"):
        raise InputError("a run is stored in a local file; copy it to a server with `heatrig push`")
    rig = load_rig(rig_file)
    check_runnable(rig)
    if simulate:
        read_settings(rig, fault or ())
    with open_store(db, create=True) as store:
        earlier = (
            find_resumable(rig, store, "simulated" if simulate else "live") if resume else None
        )
        if resume and earlier is None:
            tell("There is no run of this rig to resume, so a new one starts.")
        if earlier and earlier.status == "finished":
            tell(f"Run {earlier.number} is finished already.")
            print_results(reduce(store, earlier.number), format, units)
            return
        if simulate:
            outcome = simulated_run(rig, store, earlier, seed, ideal, speed, fault or ())
        else:
            outcome = _live_run(rig, store, earlier)
        try:
            results = reduce(store, outcome.run, rig=rig)
            print_results(results, format, units)
        except (HeatrigError, OSError) as error:
            if outcome.status == "finished":
                raise
            if str(error) not in outcome.reason:
                tell(f"error: {error}")
            raise typer.Exit(1) from None
        finally:
            _conclude(outcome, simulate)
    raise typer.Exit(outcome.status != "finished" or not results.points["accepted"].any())


def _conclude(outcome: "Outcome", simulated: bool) -> None:
    from heatrig.daq.alarm import TRIP

    if outcome.status != "finished":
        how = "" if outcome.status == "stopped" else f"{outcome.status}: "  # its reason says so
        tell(f"Run {outcome.run} {how}{outcome.reason.removeprefix(TRIP)}")
        tell("The same command with --resume goes on from its first unfinished point.")
    if outcome.doubts and not simulated:
        warn_of_heaters(outcome.doubts)


def warn_of_heaters(doubts: Sequence[str]) -> None:
    from heatrig.daq.alarm import alarm_text

    tell(alarm_text(doubts))


def simulated_run(
    rig: "Rig",
    store: "Store",
    earlier: "Run | None" = None,
    seed: int | None = None,
    ideal: bool = False,
    speed: float | None = None,
    faults: Sequence[str] = (),
) -> "Outcome":
    from heatrig.cli.progress import Progress
    from heatrig.daq.benches import Access
    from heatrig.daq.loop import Surroundings
    from heatrig.daq.session import conduct, resumption_time
    from heatrig.simulator.simulation import Simulation

    details = {"seed": seed or 0, "ideal": ideal}
    if earlier is not None:
        details = {name: earlier.details[name] for name in details}
        if seed not in (None, details["seed"]) or ideal > details["ideal"]:
            raise InputError(f"run {earlier.number} had another --seed or --ideal: leave them out")
    simulation = Simulation(
        rig,
        seed=details["seed"],
        ideal=bool(details["ideal"]),
        speed=speed,
        faults=faults,
        start=resumption_time(rig, earlier) if earlier else 0.0,
    )
    access = Access(simulation, simulation.operator, simulation.connect, threads=False)
    with Progress() as progress:
        around = Surroundings(
            access,
            simulation.rearrange,
            show=progress.show,
            note=progress.note,
            witness=simulation.world.truth,
        )
        return conduct(rig, store, around, kind="simulated", details=details, resume=earlier)


def _live_run(rig: "Rig", store: "Store", earlier: "Run | None") -> "Outcome":
    from heatrig.cli.operator import ConsoleOperator
    from heatrig.cli.progress import Progress
    from heatrig.clock import SystemClock
    from heatrig.daq.benches import Access
    from heatrig.daq.interrupts import Interrupts, is_under_nohup
    from heatrig.daq.loop import Surroundings
    from heatrig.daq.session import conduct

    interrupts = Interrupts()
    closed = partial(interrupts.request, "stopped: the console was closed")
    with Progress(not rig.by_hand, None if is_under_nohup() else closed) as progress:
        operator = ConsoleOperator(progress, interrupts)
        around = Surroundings(
            Access(SystemClock(), operator, hush=operator.hush),
            operator.rearrange,
            interrupts,
            show=progress.show,
            note=progress.note,
        )
        return conduct(rig, store, around, resume=earlier)


def stop(number: RunArgument = None, db: DbOption = DEFAULT_DB) -> None:
    """End the running run safely, from another terminal."""
    from heatrig.db import open_store

    with open_store(db) as store:
        runs = store.runs() if number is None else [store.run(number)]
        running = [run.number for run in runs if run.status == "running" and run.kind != "imported"]
        if not running:
            tell("No run is running. `heatrig off RIG` switches a rig's heaters off.")
        for each in running:
            store.request_stop(each)
        deadline = time.monotonic() + _STOP_WAIT
        confirmed = [_await_end(store, each, deadline) for each in running]
        if not all(confirmed):
            raise typer.Exit(1)


def _await_end(store: "Store", number: int, deadline: float) -> bool:
    """Say how a run ends, and return whether its heaters are confirmed off."""
    from heatrig.daq.alarm import IN_DOUBT, OFF, last_doubts

    while True:
        status, last = store.run(number).status, store.events(number, last=20)
        ended = status != "running" and bool(last) and last[-1].kind in (OFF, IN_DOUBT)
        if ended or time.monotonic() > deadline:  # a dead run's guardian has the last word
            break
        time.sleep(0.1)
    if ended and last[-1].kind == OFF:
        tell(f"Run {number} is {status}, and its heaters are off.")
        return True
    tell(f"Run {number} is {status}, with its heaters not confirmed off. Try `heatrig off RIG`.")
    warn_of_heaters(last_doubts(last))
    return False
