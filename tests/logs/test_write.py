import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

from heatrig.errors import InputError
from heatrig.logs import csv_text, read_log, write_table
from tests.logs.helpers import holds

SUFFIXES = [".csv", ".parquet", ".xlsx"]
NAMES = [
    "101", "fin.2", "Oberfläche", "fin (a)", "TC(1)", "T[3]", "a,b;c", 'the "tip"', "=sum", "-dp",
    "t", "T", "h", "min", "ms", "second", "Scan", "V", "date", "run time", "x y z", "#1", "NaN",
]  # fmt: skip
UNITS = ["", "V", "degC", "W/(m^2 K)", "%", "s", "inH2O"]
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "'=A1", '=HYPERLINK("x","y")']
SMALL = pd.DataFrame({"time": [0.0, 1.0], "T": [20.5, 21.5]})


def random_scans(seed):
    chance = np.random.default_rng(seed)
    names = chance.choice(NAMES, chance.integers(1, 6), replace=False).tolist()
    shape = (chance.choice([1, 2, 12]), len(names))
    values = chance.normal(size=shape) * 10.0 ** chance.integers(-9, 9, len(names))
    values = values.round(chance.choice([0, 3, 30]))
    values[chance.random(shape) < chance.choice([0, 0.3, 0.9])] = np.nan
    seconds = np.cumsum([0, *chance.uniform(0.1, 9, shape[0] - 1)])
    units = {name: str(chance.choice(UNITS)) for name in names}
    return pd.DataFrame(values, seconds, names), units


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_exported_scans_read_back_bit_for_bit(tmp_path, suffix):
    for seed in range(50):
        scans, units = random_scans(seed)
        path = tmp_path / f"{seed}{suffix}"
        write_table(scans.reset_index(names="time"), {"time": "s"} | units, path)
        log = read_log(path)
        assert log.attrs["units"] == units, seed
        assert log.index.tolist() == scans.index.tolist(), seed
        holds(log, None, scans)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_text_reads_back_unchanged(tmp_path, suffix):
    texts = [*FORMULAS, "two\nlines", "µ, 'so'", ""]
    frame = pd.DataFrame({"point": range(len(texts)), "h": 14.5, "note": texts, "accepted": True})
    write_table(frame, {"h": "W/(m^2 K)"}, tmp_path / f"results{suffix}")
    holds(read_log(tmp_path / f"results{suffix}"), None, frame)


def test_no_text_becomes_a_formula_and_no_number_becomes_text(tmp_path):
    frame = pd.DataFrame({"=name": [*FORMULAS[:4], "\t=A1", "\r=A1"], "dp": -1.5})
    rows = list(csv.reader(csv_text(frame, {}).splitlines(keepends=True)))
    assert [(row[0][0], row[1]) for row in rows] == [("'", "dp")] + [("'", "-1.5")] * 6
    write_table(frame, {}, tmp_path / "a.xlsx")
    text, numbers = openpyxl.load_workbook(tmp_path / "a.xlsx").active.columns
    assert [cell.data_type for cell in text + numbers[1:]] == ["s"] * 7 + ["n"] * 6


def test_a_file_is_replaced_only_when_asked_and_only_by_a_whole_one(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.csv"
    path.write_bytes(b"precious")
    with pytest.raises(InputError, match="--force"):
        write_table(SMALL, {}, path)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space"):
        patch.setattr("os.fsync", full_disk)
        write_table(SMALL, {}, path, overwrite=True)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"precious"]
    write_table(SMALL, {"T": "degC"}, path, overwrite=True)
    assert path.read_bytes() == b"time,T [degC]\n0.0,20.5\n1.0,21.5\n"


@pytest.mark.parametrize(
    ("name", "rows", "cause"),
    [("a.txt", 1, "must end in"), ("no/a.csv", 1, "no folder"), ("a.xlsx", 2**20, "do not fit")],
)
def test_refusals_leave_nothing(tmp_path, name, rows, cause):
    with pytest.raises(InputError, match=cause):
        write_table(pd.DataFrame({"T": np.zeros(rows)}), {}, tmp_path / name)
    assert not list(tmp_path.iterdir())
