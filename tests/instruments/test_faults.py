"""Each wire fault crossed with each instrument: recovery, an event, and no wrong reading."""

import math
import random

import pytest

from heatrig.errors import InstrumentError
from heatrig.instruments.registry import DRIVERS
from heatrig.simulator.wire import WIRE_FAULTS, WireFault
from tests.instruments.rigs import EXAMPLES, SUPPLIES, Rig, emulated


def scan_and_check(bench, rig, example, step):
    """Scan with values that no other scan has, so that a stale reply shows as a wrong one."""
    rig.values = {name: value * (1 + 0.002 * step) for name, value in example.truth.items()}
    scan = bench.scan()
    for name, value in example.in_si(scan).items():
        if name in scan.missing:
            assert math.isnan(value)
        else:
            assert value == pytest.approx(rig.values[name], rel=2e-4), (name, rig.seconds)
    return scan


def test_every_wired_driver_has_an_example():
    assert {example.spec.driver for example in EXAMPLES.values()} == set(DRIVERS) - {"manual"}


@pytest.mark.parametrize("duration", [0, 20])
@pytest.mark.parametrize("kind", WIRE_FAULTS)
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_fault_gives_a_gap_and_then_recovery(name, kind, duration):
    if name == "line-stream":  # it cannot show a steady delay, and rides out one bad line
        duration = {"late": 1, "cut": 1}.get(kind, 20 if kind == "silent" else max(duration, 1))
    example, rig = EXAMPLES[name], Rig()
    bench, _ = emulated(rig, example.spec, faults=[WireFault(kind, 10, duration)])
    rig.values = example.truth
    bench.open()
    scans = []
    while rig.seconds < 60:
        scans.append(scan_and_check(bench, rig, example, len(scans)))
        rig.sleep(1)
    assert not scans[0].missing
    assert any(scan.missing for scan in scans)
    assert not scans[-1].missing
    (lost_level, lost), (back_level, back) = bench.events()
    assert (lost_level, back_level) == ("warning", "info")
    assert lost.startswith("it was lost: ")
    assert back in ("it has recovered", "it was resynchronised")


@pytest.mark.parametrize("name", sorted(set(EXAMPLES) - {"line-stream"}))
def test_a_storm_of_faults_gives_no_wrong_reading(name):
    example, chance = EXAMPLES[name], random.Random(name)
    for _ in range(8):
        faults = [
            WireFault(
                chance.choice(WIRE_FAULTS), chance.uniform(0, 80), chance.choice([0, 0, 2, 7])
            )
            for _ in range(12)
        ]
        rig = Rig()
        bench, _ = emulated(rig, example.spec, faults=faults)
        step = 0
        while rig.seconds < 200:
            scan = scan_and_check(bench, rig, example, step := step + 1)
            rig.sleep(chance.choice([0.01, 0.5, 3]) if rig.seconds < 90 else 10)
        assert not scan.missing


@pytest.mark.parametrize("kind", WIRE_FAULTS)
@pytest.mark.parametrize("name", SUPPLIES)
def test_one_fault_does_not_keep_a_heater_on(name, kind):
    rig = Rig(EXAMPLES[name].truth)
    bench, _ = emulated(rig, EXAMPLES[name].spec, faults=[WireFault(kind, 50)])
    bench.arm(None)
    bench.set("heater", 10)
    assert rig.driven["heater"] == 10
    rig.sleep(50)
    assert bench.all_off() == []
    assert rig.driven["heater"] == 0


@pytest.mark.parametrize("kind", WIRE_FAULTS)
@pytest.mark.parametrize("name", SUPPLIES)
def test_a_lasting_fault_is_reported_and_the_heater_goes_off_when_it_can(name, kind):
    rig = Rig(EXAMPLES[name].truth)
    bench, _ = emulated(rig, EXAMPLES[name].spec, faults=[WireFault(kind, 50, 100)])
    bench.arm(None)
    bench.set("heater", 10)
    rig.sleep(50)
    (doubt,) = bench.all_off()
    assert "'heater' on it is NOT confirmed off" in doubt
    if kind in ("late", "cut", "garbled"):  # commands still get through
        assert rig.driven["heater"] == 0
    rig.sleep(150)
    for _ in range(2):
        scan = bench.scan()
    assert not scan.missing
    assert rig.driven["heater"] == 0
    with pytest.raises(InstrumentError, match="stays off"):
        bench.set("heater", 10)
