import dataclasses
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from heatrig.db import Event, open_store
from heatrig.db.archive import Pushed, push
from heatrig.errors import InputError
from tests.db.helpers import add_scans, new_run, point, sql, whole_run


@pytest.fixture
def rig(path):
    with open_store(path) as store:
        yield store


def everything(store, run):
    return (
        dataclasses.replace(store.run(run), number=0),
        [array.tobytes() for array in store.scan_block(run)],
        [store.points(run, gating) for gating in range(len(store.gatings(run)) + 1)],
        store.gatings(run),
        store.events(run),
        store.exclusions(run),
        store.live(run),
    )


def outcomes(*arguments):
    return [pushed.outcome for pushed in push(*arguments)]


def test_runs_are_copied_whole_and_only_once(rig, store):
    whole_run(store)
    for _ in range(2):
        whole_run(rig)
    rig.add_gating(2, "stricter", [point(1, accepted=False)])
    rig.exclude(2, 1, "door open")
    assert push(rig, store, [2]) == [Pushed(2, 2, "copied")]
    assert push(rig, store) == [Pushed(1, 3, "copied"), Pushed(2, 2, "up to date")]
    assert everything(store, 2) == everything(rig, 2)
    assert everything(store, 3) == everything(rig, 1)
    assert outcomes(store, rig) == ["copied", "up to date", "up to date"]


def test_a_running_run_waits_and_a_dead_one_goes_as_interrupted(rig, store, path):
    new_run(rig)
    assert push(rig, store) == [Pushed(1, None, "skipped: still running")]
    assert store.runs() == []
    sql(path, "UPDATE owners SET boot = 'an earlier one'")
    assert outcomes(rig, store) == ["copied"]
    assert store.run().status == "interrupted"


def test_a_run_that_has_grown_is_brought_up_to_date(rig, store):
    run = whole_run(rig, status="stopped")
    push(rig, store)

    def resume():
        rig.reopen_run(run)
        add_scans(rig, run, 10, 20)
        rig.add_point(run, point(3))
        rig.set_live(run, {"step": 3})
        rig.finish_run(run, "finished")

    for change in [
        resume,
        lambda: rig.add_event(run, rig.events(run)[0]),
        lambda: rig.add_gating(run, "stricter", [point(1, accepted=False)]),
        lambda: rig.exclude(run, 1, "door open"),
        lambda: rig.include(run, 1),
    ]:
        change()
        assert outcomes(rig, store) + outcomes(rig, store) == ["updated", "up to date"]
        assert everything(store, 1) == everything(rig, run)


def test_work_done_in_the_archive_survives_a_push(rig, store):
    whole_run(rig)
    rig.exclude(1, 1, "a mistake")
    push(rig, store)
    store.include(1, 1)
    for place, name in [(store, "in the archive"), (rig, "at the rig")]:
        place.add_gating(1, name, [point(1, specimen=name)])
        place.add_event(1, Event(0.0, "info", "note", name))
    store.exclude(1, 2, "seen in review")
    assert outcomes(rig, store) + outcomes(rig, store) == ["updated", "up to date"]
    assert [store.points(1, g)[0].specimen for g in (1, 2)] == ["in the archive", "at the rig"]
    assert [event.message for event in store.events(1)[1:]] == ["in the archive", "at the rig"]
    assert store.exclusions(1) == {2: "seen in review"}


def test_a_stale_or_parted_copy_cannot_spoil_the_archive(path, store, tmp_path):
    with open_store(path) as rig:
        whole_run(rig)
    copy = shutil.copyfile(path, tmp_path / "copy.db")
    with open_store(path) as rig, open_store(copy) as other:
        add_scans(rig, 1, 10, 20)
        push(rig, store)
        assert outcomes(other, store) == ["skipped: the archive has more of it"]
        add_scans(other, 1, 100, 130)
        assert outcomes(other, store) == ["skipped: the archive has different scans"]
        assert everything(store, 1) == everything(rig, 1)


def test_an_interrupted_push_leaves_whole_runs_and_can_be_repeated(rig, store):
    whole_run(rig)
    whole_run(rig, scans=5000)

    def interrupt(run, done, total):
        if run == 2:
            assert 0 < done < total == 5000
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        push(rig, store, progress=interrupt)
    assert [run.scan_count for run in store.runs()] == [10]
    assert outcomes(rig, store) == ["up to date", "copied"]
    assert everything(store, store.run().number) == everything(rig, 2)


def test_rigs_push_at_once_to_an_archive_that_has_no_tables_yet(address, path, tmp_path):
    paths = [shutil.copyfile(path, tmp_path / f"{name}.db") for name in "ab"]
    for each in paths:
        with open_store(each) as rig:
            whole_run(rig, scans=3000)
            whole_run(rig, scans=20)
    together = threading.Barrier(4)

    def work(each):
        together.wait()
        with open_store(each) as rig, open_store(address, create=True) as archive:
            return outcomes(rig, archive)

    with ThreadPoolExecutor(4) as pool:
        told = sorted(word for words in pool.map(work, paths * 2) for word in words)
    assert told == ["copied"] * 4 + ["up to date"] * 4
    with open_store(address) as archive:
        assert sorted(run.scan_count for run in archive.runs()) == [20, 20, 3000, 3000]


def test_mistakes_copy_nothing(rig, path, tmp_path):
    whole_run(rig)
    with open_store(path) as same, pytest.raises(InputError, match="being pushed"):
        push(rig, same)
    with open_store(tmp_path / "archive.db", create=True) as archive:
        with pytest.raises(InputError, match="no run 2"):
            push(rig, archive, [1, 2])
        assert archive.runs() == []
