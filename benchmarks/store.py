"""The store beside QCoDeS and pandas, measured in the same run: python benchmarks/store.py"""

import contextlib
import io
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from heatrig.db import Column, open_store

CHANNELS = 32
NAMES = [f"ch{number}" for number in range(101, 101 + CHANNELS)]


def readings(scans):
    """Thermocouple volts of 1 to 10 mV, to the 1 nV that a 6.5-digit scanner reports at best."""
    generator = np.random.default_rng(0)
    levels = generator.uniform(1e-3, 1e-2, CHANNELS)
    return np.round(levels + generator.normal(0.0, 1e-6, (scans, CHANNELS)), 9)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_in_turn(ours, theirs, repeats=5):
    """Time two jobs alternately, so that both meet the same load; return each one's best."""
    return np.min([(seconds(ours), seconds(theirs)) for _ in range(repeats)], axis=0)


def new_run(store):
    return store.create_run(
        name="benchmark",
        kind="simulated",
        rig_text="",
        rig_path="",
        columns=[Column(name, "V") for name in NAMES],
        instruments={},
        started=datetime.now(UTC),
        details={},
    )


@contextlib.contextmanager
def qcodes_run(path, *, arrays):
    """Give QCoDeS's saver for a new run, with a parameter a channel or one array a scan."""
    from qcodes.dataset import Measurement, connect, new_experiment
    from qcodes.dataset import initialise_or_create_database_at as create

    create(str(path))  # in WAL mode, with SQLite's default of synchronous FULL
    with contextlib.closing(connect(str(path))) as connection:
        measurement = Measurement(new_experiment("benchmark", "none", conn=connection))
        measurement.register_custom_parameter("time", unit="s")
        for name in ["scan"] if arrays else NAMES:
            kind = "array" if arrays else "numeric"
            measurement.register_custom_parameter(
                name, unit="V", setpoints=["time"], paramtype=kind
            )
        with contextlib.redirect_stdout(io.StringIO()), measurement.run() as saver:
            yield saver


def logging_ratio(scans=100):
    """Scans a second, each committed, over QCoDeS's with each flushed. Target: at least 3."""
    values = readings(scans).tolist()
    with (
        tempfile.TemporaryDirectory() as folder,
        open_store(Path(folder, "heatrig.db"), create=True) as store,
        qcodes_run(Path(folder, "qcodes.db"), arrays=False) as saver,
    ):
        run = new_run(store)

        def ours():
            for elapsed, scan in enumerate(values):
                store.add_scan(run, elapsed, scan)

        def theirs():
            for elapsed, scan in enumerate(values):
                saver.add_result(("time", elapsed), *zip(NAMES, scan, strict=True))
                saver.flush_data_to_database(block=True)

        our_time, their_time = best_in_turn(ours, theirs)
    return float(their_time / our_time)


def loading_ratio(count=1_000_000):
    """Speed from the file to a DataFrame, over QCoDeS's with an array a scan. Target: 4."""
    from qcodes.dataset import connect, load_by_id

    values = readings(count // CHANNELS)
    with tempfile.TemporaryDirectory() as folder:
        our_file, their_file = Path(folder, "heatrig.db"), Path(folder, "qcodes.db")
        with open_store(our_file, create=True) as store:
            store.add_scans(new_run(store), np.arange(len(values)), values)
        with qcodes_run(their_file, arrays=True) as saver:
            for elapsed, scan in enumerate(values):
                saver.add_result(("time", elapsed), ("scan", scan))

        def ours():
            with open_store(our_file) as store:
                assert store.scans(1).size == values.size

        def theirs():
            with contextlib.closing(connect(str(their_file))) as connection:
                assert load_by_id(1, conn=connection).to_pandas_dataframe().size == values.size

        our_time, their_time = best_in_turn(ours, theirs, repeats=3)
    return float(their_time / our_time)


def bytes_a_reading(count=160_000):
    """File size over readings, for heatrig (target: at most 15) and QCoDeS's two layouts."""
    values = readings(count // CHANNELS)
    with tempfile.TemporaryDirectory() as folder:
        files = {
            name: Path(folder, f"{name}.db") for name in ("heatrig", "qcodes", "qcodes arrays")
        }
        with open_store(files["heatrig"], create=True) as store:
            store.add_scans(new_run(store), 1.0003 * np.arange(len(values)), values)
        with qcodes_run(files["qcodes"], arrays=False) as saver:
            for elapsed, scan in enumerate(values.tolist()):
                saver.add_result(("time", 1.0003 * elapsed), *zip(NAMES, scan, strict=True))
        with qcodes_run(files["qcodes arrays"], arrays=True) as saver:
            for elapsed, scan in enumerate(values):
                saver.add_result(("time", 1.0003 * elapsed), ("scan", scan))
        return {name: path.stat().st_size / values.size for name, path in files.items()}


def bulk_ratio(megabytes=100):
    """Time to store a CSV's readings, over pandas.read_csv's time to read them."""
    header = ",".join(NAMES) + "\n"
    block = pd.DataFrame(readings(2000)).to_csv(header=False, index=False, float_format="%.6f")
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        log.write_text(header + block * round(megabytes * 1e6 / len(block)), encoding="ascii")
        values = pd.read_csv(log).to_numpy()

        def ours():
            with open_store(Path(folder, "heatrig.db"), create=True) as store:
                store.add_scans(new_run(store), np.arange(len(values)), values)

        our_time, their_time = best_in_turn(ours, lambda: pd.read_csv(log), repeats=3)
    return float(our_time / their_time)


if __name__ == "__main__":
    print(f"logging 32 channels: {logging_ratio():.1f} times QCoDeS's rate")
    print(f"loading a million readings: {loading_ratio():.1f} times as fast as QCoDeS")
    for layout, size in bytes_a_reading().items():
        print(f"bytes a reading, {layout}: {size:.1f}")
    print(f"storing a 100 MB CSV: {bulk_ratio():.1f} times pandas.read_csv's time")
