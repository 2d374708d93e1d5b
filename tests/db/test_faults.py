import os
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import numpy as np
import psutil
import pytest
import sqlalchemy as sa

from heatrig.db import database, open_store, owner, schema
from heatrig.errors import StoreError
from tests.db.helpers import add_scans, new_run, python, sql, sql_client


def test_a_lock_is_reported_and_the_scan_can_be_tried_again(store, address, monkeypatch):
    run = new_run(store)
    with open_store(address) as other, other.transaction(), monkeypatch.context() as patch:
        patch.setattr(database, "LOCK_WAIT", 0.1)
        with pytest.raises(StoreError, match="locked"):
            store.add_scan(run, 0.0, [1, 2])
        assert store.run().scan_count == 0
    assert store.add_scan(run, 0.0, [1, 2]) == 0


def test_a_full_disk_is_reported_and_the_scans_can_be_tried_again(path):
    with open_store(path) as store:
        run = new_run(store)
        add_scans(store, run, 0, 5)
        with store.database.writing() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 1")  # no larger than it is now
        with pytest.raises(StoreError, match="disk is full"):
            add_scans(store, run, 5, 5000)
        assert store.run().scan_count == 5
        add_scans(store, run, 5, 5000)
        assert store.scans()["surface"].tolist() == list(range(5000))


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_write_that_the_system_refuses_loses_no_earlier_scan(path):
    code = """
import resource
from heatrig.errors import StoreError
with open_store(sys.argv[1]) as store:
    run = new_run(store)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, limits[1]))
    try:
        for number in range(1000):
            store.add_scan(run, number, [number, 0])
    except StoreError as error:
        print(number, error)
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    store.add_scan(run, number, [number, 0])
"""
    with python(code, path) as process:
        number, message = process.stdout.read().split(" ", 1)
        assert process.wait() == 0
    assert "disk is full" in message
    with open_store(path) as store:
        assert store.scans()["surface"].tolist() == list(range(int(number) + 1))


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot delete an open file")
def test_scans_do_not_vanish_into_a_deleted_file(path):
    with open_store(path) as store:
        run = new_run(store)
        path.unlink()
        with pytest.raises(StoreError, match="deleted"):
            store.add_scan(run, 0.0, [1, 2])


def test_a_lost_server_is_reported_and_found_again(postgres_url):
    with open_store(postgres_url, create=True) as store:
        run = new_run(store)
        with pytest.raises(StoreError, match="no connection"), store.transaction():
            store.add_scan(run, 0.0, [1, 2])
            sql(
                postgres_url,
                "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
                "WHERE datname = current_database() AND pid <> pg_backend_pid()",
            )
            store.add_scan(run, 1.0, [1, 2])
        assert store.add_scan(run, 0.0, [1, 2]) == 0


def test_a_killed_run_keeps_its_scans_and_shows_as_interrupted_while_still_a_zombie(path):
    code = """
store = open_store(sys.argv[1])
run = new_run(store)
for number in range(10**6):
    print(store.add_scan(run, number, [number, 0], live={"scan": number}), flush=True)
"""
    with python(code, path) as process, open_store(path) as store:
        told = [process.stdout.readline() for _ in range(20)]
        assert store.run().status == "running"
        process.kill()
        told += process.stdout.readlines()
        if os.name == "posix":
            while psutil.Process(process.pid).status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.01)
        else:
            process.wait()
        run = store.run()
        assert run.status == "interrupted"
        assert run.scan_count - len(told) in (0, 1)
        assert np.array_equal(store.scans()["surface"], np.arange(run.scan_count))
        assert store.live(1)[0] == {"scan": run.scan_count - 1}
        assert sql(path, "PRAGMA integrity_check") == [("ok",)]
        store.reopen_run(1)
        assert store.add_scan(1, 0.0, [0, 0]) == run.scan_count


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"process_started": -1000.0}, "interrupted"),  # its id went to another process
        ({"boot": "an earlier one"}, "interrupted"),
        ({"heartbeat": datetime(2000, 1, 1, tzinfo=UTC)}, "running"),  # waiting for the operator
        ({"host": "another computer", "pid": -1}, "running"),
        ({"host": "another computer", "heartbeat": datetime(2000, 1, 1)}, "interrupted"),
    ],
)
def test_who_counts_as_alive(path, change, status):
    with open_store(path) as store, sql_client(path) as client:
        new_run(store)
        client.execute(schema.owners.update().values(change))
        assert store.run().status == status


def test_scans_keep_the_heartbeat_fresh(path, monkeypatch):
    monkeypatch.setattr(owner, "HEARTBEAT_SECONDS", 0.0)
    with open_store(path) as store, sql_client(path) as client:
        run = new_run(store)
        client.execute(schema.owners.update().values(heartbeat=datetime(2000, 1, 1)))
        store.add_scan(run, 0.0, [1, 2])
        heartbeat = client.scalar(sa.select(schema.owners.c.heartbeat))
    assert datetime.now(UTC) - heartbeat < timedelta(minutes=5)


def test_processes_create_and_write_one_file_at_once(tmp_path):
    code = """
import alembic.command
print(flush=True)
sys.stdin.read()
with open_store(sys.argv[1], create=True) as store:
    run = new_run(store, name=sys.argv[2])
    for number in range(50):
        store.add_scan(run, number, [number, int(sys.argv[2])])
"""
    path = tmp_path / "new.db"
    with ExitStack() as stack:
        processes = [stack.enter_context(python(code, path, index)) for index in range(3)]
        for process in processes:
            process.stdout.readline()
        for process in processes:
            process.stdin.close()
        assert [process.wait() for process in processes] == [0, 0, 0]
    with open_store(path) as store:
        assert sorted(run.name for run in store.runs()) == ["0", "1", "2"]
        for run in store.runs():
            assert store.scan_block(run.number)[1].tolist() == [
                [number, int(run.name)] for number in range(50)
            ]
