import dataclasses
import math
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa
from hypothesis import given, settings
from hypothesis import strategies as st

from heatrig._version import __version__
from heatrig.db import Column, Event, Point, open_store
from heatrig.errors import InputError, StoreError
from tests.db.helpers import COLUMNS, STARTED, add_scans, new_run, point, sql, whole_run


def test_a_run_comes_back_as_it_was_given(store):
    started = STARTED.astimezone(timezone(timedelta(hours=5.5)))
    number = new_run(store, started=started, digest="abc")
    assert [store.add_scan(number, t, [t, math.inf]) for t in (0.25, 1.5)] == [0, 1]
    run = store.run()
    assert store.runs() == [run]
    assert (run.number, run.name, run.kind, run.status) == (1, "Rohr ü", "live", "running")
    assert (run.started, run.started.tzinfo, run.version) == (STARTED, UTC, __version__)
    assert (run.rig_text, run.rig_path) == ('name = "x"\r\n', "C:\\rigs\\rig.toml")
    assert (run.instruments, run.details) == ({"scanner": "HP,34970A"}, {"seed": 1})
    assert (run.columns, run.scan_count, run.duration) == (COLUMNS, 2, 1.5)
    assert (store.find_digest("abc"), store.find_digest("abd")) == (1, None)
    frame = store.scans()
    assert (frame.index.name, frame.index.tolist()) == ("time", [0.25, 1.5])
    assert frame.attrs["units"] == {"surface": "V", "Δp '; --": "Pa"}
    np.testing.assert_array_equal(frame, [[0.25, np.nan], [1.5, np.nan]])


def test_every_finite_double_comes_back_bit_for_bit(store):
    values = np.random.default_rng(1).integers(0, 2**64, (40_000, 2), np.uint64).view(float)
    values[:3] = [[-0.0, 5e-324], [np.finfo(float).max, 1e22], [2.0**63, -(2.0**64)]]
    values[~np.isfinite(values)] = 0.1
    run, told = new_run(store), []
    store.add_scans(run, values[::-1, 1], np.asfortranarray(values), told.append)
    times, stored = store.scan_block(run)
    assert stored.tobytes() == values.tobytes()
    assert times.tolist() == values[::-1, 1].tolist()
    assert len(told) > 1 and told == sorted(told) and told[-1] == len(values)


def test_blocks_and_windows_are_slices_of_the_run(store):
    run = whole_run(store, scans=300)
    numbers = list(range(300))
    edge = st.integers(-5, 320)

    @settings(derandomize=True, deadline=None, max_examples=40, database=None)
    @given(st.lists(st.tuples(edge, edge), max_size=5), st.integers(1, 40))
    def check(windows, stride):
        blocks = store.scan_windows(run, windows)
        for (first, last), (times, values) in zip(windows, blocks, strict=True):
            expected = [n for n in numbers if first <= n <= last]
            assert (2 * times).tolist() == values[:, 0].tolist() == expected
            assert (
                store.scan_block(run, first, last, stride)[1][:, 0].tolist() == expected[::stride]
            )

    check()
    blocks = list(store.scan_blocks(run, 128))
    assert [len(times) for times, _ in blocks] == [128, 128, 44]
    assert np.concatenate([values[:, 0] for _, values in blocks]).tolist() == numbers


def test_reading_costs_no_more_in_a_longer_run(path):
    """Counted in steps of SQLite's virtual machine, which no load on the computer changes."""
    with open_store(path) as store:
        run = whole_run(store, scans=200)

        def steps():
            count = []
            with store.database.writing() as connection:
                connection.connection.set_progress_handler(lambda: count.append(1), 1)
                store.runs()
                store.scan_block(run, 100, 150, 7)
                store.scan_windows(run, [(5, 9), (100, 120)])
                store.add_scan(run, 1.0, [1, 2], live={})
            return len(count)

        short = steps()
        add_scans(store, run, 0, 20_000)
        assert 0 < steps() <= 1.1 * short


def test_a_run_without_scans_reads_as_empty(store):
    run = new_run(store)
    store.add_scans(run, [], [])
    assert store.scans().shape == (0, 2)
    assert (store.run().scan_count, store.run().duration, store.live(run)) == (0, 0.0, None)
    assert list(store.scan_blocks(run, 5)) == store.points(run) == store.events(run) == []


def test_the_readings_view_serves_any_sql_client(store, address):
    new_run(store, columns=[Column("other", "K")])
    store.add_scan(new_run(store), 0.5, [1.25e-3, math.nan])
    assert sql(address, "SELECT run, time, channel, value, unit FROM readings ORDER BY unit") == [
        (2, 0.5, "Δp '; --", None, "Pa"),
        (2, 0.5, "surface", 1.25e-3, "V"),
    ]


def test_no_sql_client_can_change_a_scan(store, address):
    whole_run(store)
    for statement in ("UPDATE scans SET elapsed = 0", "DELETE FROM scans"):
        with pytest.raises(sa.exc.DBAPIError, match="append-only"):
            sql(address, statement)


def test_points_replays_and_exclusions(store):
    run = new_run(store)
    full = Point(
        *(np.int64(1), np.int64(2), np.int64(9), np.float64(1), 4.5, np.True_, ("a", "b")),
        *(np.int64(0), 3, {"power": np.float64(235)}, "B", {"x": "y"}, {"z": [1]}, {"h": 14.4}),
    )
    store.add_point(run, point(2, verdict={"slope": math.nan}))
    store.add_point(run, full)
    assert store.add_gating(run, "stricter", [point(1, accepted=False)]) == 1
    assert store.add_gating(run, "strictest", []) == 2
    assert store.points(run) == [full, point(2, verdict={"slope": None})]
    assert (store.points(run, 1), store.points(run, 2)) == ([point(1, accepted=False)], [])
    assert [(g.number, g.rig_text) for g in store.gatings(run)] == [
        (1, "stricter"),
        (2, "strictest"),
    ]
    store.exclude(run, 1, "door open")
    store.exclude(run, 2, "first thought")
    store.exclude(run, 2, "second thought")
    store.include(run, 1)
    assert store.exclusions(run) == {2: "second thought"}


def test_events_keep_their_order_and_survive_garbled_text(store):
    run = new_run(store)
    first = Event(5.0, "error", "trip", "Too hot", {"limit": 500.0}, STARTED)
    odd = {"seed": 2**100, "file": Path("a"), "\udcff": np.eye(2)[:, 0], "set": {1}}
    store.add_event(run, first)
    store.add_event(run, Event(1.0, "warning", "reply", "a\0b\udcff", odd))
    assert store.events(run)[0] == first
    (last,) = store.events(run, last=1)
    assert (last.message, last.utc.tzinfo) == ("a\\x00b\\udcff", UTC)
    assert last.details == {"seed": str(2**100), "file": "a", "\\udcff": [1, 0], "set": [1]}
    assert store.events(run, last=0) == []


def test_the_live_status_is_one_row_that_is_replaced(store, address):
    run = new_run(store)
    store.set_live(run, {"state": "checking"})
    store.add_scan(run, 0.0, [1, 2], live={"state": "heating"})
    store.add_scan(run, 1.0, [1, 2])
    status, updated = store.live(run)
    assert status == {"state": "heating"}
    assert STARTED < updated <= datetime.now(UTC)
    assert sql(address, "SELECT count(*) FROM live") == [(1,)]


def test_stopping_and_resuming(store, address):
    run = new_run(store)
    assert not store.stop_requested(run)
    with open_store(address) as other:
        other.request_stop(run)
        with pytest.raises(InputError, match="run 1 is still running"):
            other.reopen_run(run)
    assert store.stop_requested(np.int64(run))
    store.finish_run(run, "stopped")
    assert store.run().status == "stopped"
    store.reopen_run(run)
    assert (store.run().status, store.stop_requested(run)) == ("running", False)


def test_a_transaction_is_all_or_nothing_and_unseen_until_done(store, address):
    with open_store(address) as other, pytest.raises(KeyboardInterrupt), store.transaction():
        whole_run(store)
        assert store.run().scan_count == 10
        assert other.runs() == []
        raise KeyboardInterrupt
    assert store.runs() == []
    assert sql(address, "SELECT count(*) FROM scans") == [(0,)]
    assert store.run(whole_run(store)).scan_count == 10


def test_half_a_write_is_not_committed_even_if_its_error_is_swallowed(store):
    run = new_run(store)
    with pytest.raises(StoreError, match="earlier write"), store.transaction():
        with pytest.raises(ZeroDivisionError):
            store.add_scans(run, np.zeros(9000), np.zeros((9000, 2)), lambda done: done / 0)
        assert store.run().scan_count > 0
    assert store.run().scan_count == 0


def test_threads_share_a_store(store):
    run = new_run(store)

    def work(value):
        number = store.add_scan(run, 0.0, [value, value])
        return store.scan_block(run, number, number)[1][0, 0]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(40))) == list(range(40))
    assert store.run().scan_count == 40


def test_mistakes_are_named_and_store_nothing(store):
    with pytest.raises(InputError, match="holds no runs"):
        store.run()
    run = whole_run(store)
    before = store.runs(), store.points(run), store.gatings(run)
    for message, mistake in [
        ("no run 7; the latest is run 1", lambda: store.scans(7)),
        ("no run 7", lambda: store.add_scan(7, 0.0, [1, 2])),
        ("not the number of a run", lambda: store.run(10**30)),
        ("not the number of a run", lambda: store.points("1; --")),
        ("no replay 1", lambda: store.points(run, 1)),
        ("no point 3", lambda: store.exclude(run, 3, "typo")),
        ("2 readings a scan", lambda: store.add_scan(run, 0.0, [1, 2, 3])),
        ("2 readings a scan", lambda: store.add_scans(run, [0, 1], [[1, 2]])),
        ("finite elapsed", lambda: store.add_scan(run, math.nan, [1, 2])),
        ("finite elapsed", lambda: store.add_point(run, dataclasses.replace(point(3), end=np.inf))),
        ("already has a point 2", lambda: store.add_points(run, [point(3), point(2)])),
        ("two points", lambda: store.add_gating(run, "", [point(1), point(1)])),
        ("two columns", lambda: new_run(store, columns=COLUMNS * 2)),
        ("at least one column", lambda: new_run(store, columns=[])),
        ("did you mean 'finished'", lambda: store.finish_run(run, "finish")),
    ]:
        with pytest.raises(InputError, match=message):
            mistake()
    assert (store.runs(), store.points(run), store.gatings(run)) == before
    store.close()
    with pytest.raises(InputError, match="closed"):
        store.runs()
