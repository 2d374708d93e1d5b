import pytest

from heatrig.errors import InputError, InstrumentError
from heatrig.instruments.base import Input, Output
from heatrig.instruments.drivers.manual import parse_entry
from heatrig.simulator.emulators import SimulatedOperator
from tests.instruments.rigs import EXAMPLES, Rig, emulated, spec

BENCH = spec(
    "manual",
    [Input("emf", "switch 1", "mV", low=0, high=15), Input("head", "head", "inH2O")],
    [Output("heater", "variac", True, 120), Output("fan", "damper", False)],
    address="",
    name="bench",
)


class Script:
    def __init__(self, *answers):
        self.answers, self.heard = list(answers), []

    def ask(self, prompt):
        self.heard.append(prompt)
        if not self.answers:
            raise EOFError
        return self.answers.pop(0)

    def tell(self, message):
        self.heard.append(message)


def by_hand(*answers):
    script = Script(*answers)
    return emulated(Rig(), BENCH, operator=script)[0], script


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("4,25", "mV", 4.25),
        (",5", "mV", 0.5),
        ("-0,004 V", "mV", -4),
        ("3 1/8", "in", 3.125),
        ("25,4mm", "in", 1),
        ("212 F", "degC", 100),
        ("1e-3", "", 0.001),
    ],
)
def test_an_entry_is_converted_to_the_inputs_unit(text, unit, value):
    assert parse_entry(text, unit) == pytest.approx(value)


@pytest.mark.parametrize("text", ["", "nan", "1e999", "4 kg", "1,234.5", "1.234,5", "4 5", "4..2"])
def test_a_doubtful_entry_is_refused(text):
    with pytest.raises(InputError):
        parse_entry(text, "mV")


@pytest.mark.parametrize(
    ("answers", "values"),
    [
        (["4,25", "0.5", ""], [4.25, 0.5]),
        (["four", "", "4", "0.5", ""], [4, 0.5]),
        (["42.5", "no", "4.25", "0.5", ""], [4.25, 0.5]),
        (["42.5", "", "yes", "0.5", ""], [42.5, 0.5]),
        (["back", "3", "back", "4", "5", "back", "0.5", ""], [4, 0.5]),
        (["4", "1,250", "no", "1250", ""], [4, 1250]),
    ],
)
def test_readings_are_queried_and_corrected(answers, values):
    bench, script = by_hand(*answers)
    assert (bench.scan().values, script.answers) == (values, [])
    assert "emf (switch 1) in mV:" in script.heard


def test_a_skipped_or_unanswered_reading_is_missing_and_the_rest_are_kept():
    bench, _ = by_hand("skip", "2", "", "4")
    assert bench.scan().missing == {"emf": "bench: skipped by the operator"}
    scan = bench.scan()
    assert (scan.values[0], scan.missing) == (4, {"head": "bench: no operator is there to answer"})


def test_the_operator_is_told_what_to_turn_and_which_way():
    bench, script = by_hand(*[""] * 4)
    bench.arm(10)
    for name, value in [("heater", 90), ("heater", 90.0001), ("heater", 72.5), ("fan", 0.4)]:
        bench.set(name, value)
    assert script.heard == [
        "Turn the heater 'heater' (variac) DOWN to 0 V, then press Enter.",
        "Turn the heater 'heater' (variac) UP to 90 V, then press Enter.",
        "Turn the heater 'heater' (variac) DOWN to 72.5 V, then press Enter.",
        "Turn 'fan' (damper) UP to 40 % of full speed, then press Enter.",
    ]
    with pytest.raises(InstrumentError, match="no operator"):
        bench.set("heater", 10)


@pytest.mark.parametrize(
    ("answers", "confirmed"), [(["Yes"], True), (["no"], False), (["", "", ""], False), ([], False)]
)
def test_only_a_yes_confirms_that_the_heater_is_off(answers, confirmed):
    bench, script = by_hand(*answers)
    assert (bench.all_off() == []) == confirmed
    assert [line for line in script.heard if "OFF" in line] == [
        "Switch OFF the heater 'heater' (variac) now."
    ]


def test_without_an_operator_nothing_is_confirmed():
    assert "no operator" in emulated(Rig(), BENCH)[0].all_off()[0]


def test_a_simulated_operator_works_a_mixed_bench():
    rig = Rig({"emf": 0.02, "head": 249.0889, "p": 62.5})
    specs = [BENCH, EXAMPLES["mensor-cpt6100"].spec]
    bench, _ = emulated(rig, *specs, operator=SimulatedOperator(specs, {"bench": rig}))
    assert bench.open()["bench"] == "by hand"
    bench.arm(None)
    bench.set("heater", 91.25)
    bench.set("fan", 0.4)
    assert rig.driven == {"heater": 91.25, "fan": 0.4}
    assert bench.scan().values == pytest.approx([20, 1, 62.5], rel=1e-4)
    assert (bench.all_off(), rig.driven) == ([], {"heater": 0, "fan": 0.4})
