"""Workbooks and TDMS files, the limits, and damage to files of every kind."""

import io
import random
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter

from heatrig.errors import InputError
from heatrig.logs import limits
from tests.logs.helpers import NAN, holds, warned
from tests.logs.test_loggers import KEITHLEY, block, lvm
from tests.support import DATA

TEXT = "time,A,B\n0,1.5,2.5\n1,1.5,2.5\n"


def workbook(sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def tdms(*channels):
    stream = io.BytesIO()
    with TdmsWriter(stream) as writer:
        writer.write_segment([ChannelObject(*channel) for channel in channels])
    return stream.getvalue()


def waveform(name, values, step=0.5, group="rig"):
    return group, name, np.array(values, float), {"wf_increment": step, "unit_string": "V"}


SAMPLES = {
    "text": TEXT.encode(),
    "xlsx": workbook({"a": [["time", "A", "B"], [0, 1.5, 2.5], [1, 1.5, 2.5]]}),
    "tdms": tdms(waveform("A", [1, 2]), waveform("B", [3, 4]), waveform("C", [5, 6])),
    "parquet": pd.read_csv(io.StringIO(TEXT)).to_parquet(),
    "lvm": lvm("No", block("\t1.5\t2.5\n\t1.6\t2.6\n"), block("\t1.7\t2.7\n", 9)).encode(),
    "keithley": f"{KEITHLEY}Index,Reading,Unit,Channel\n1,2.5,Volt,101\n2,2.6,Volt,102\n".encode(),
} | {path.name: path.read_bytes() for path in sorted((DATA / "lookalike").iterdir())}


def test_a_sheet_with_a_title_dates_and_an_error_cell(read):
    rows = [
        ["Finned tube"],
        [],
        [None, "Time", "Fin (°C)"],
        [None, datetime(2024, 2, 1, 23, 59, 50), 1.234],
        [None, datetime(2024, 2, 2), "#DIV/0!"],
        [None, datetime(2024, 2, 2, 0, 0, 10), 1234],
    ]
    log = read(workbook({"Notes": [["fan at", 3]], "Data": rows}))
    holds(log, [0, 10, 20], {"Fin": [1.234, NAN, 1234]})
    assert log.attrs["understood"]["sheet"] == "Data"


def test_one_of_several_sheets_must_be_chosen(read):
    book = workbook({f"{speed} MPH": [["time", "T"], [0, speed]] for speed in (20, 30)})
    with pytest.raises(InputError, match=r"'20 MPH', '30 MPH'.*--sheet"):
        read(book)
    assert [read(book, sheet=sheet)["T"].item() for sheet in ("30mph", 1, "2")] == [30, 20, 30]


def test_tdms_channels_keep_their_names_and_own_rates(read):
    log = read(tdms(waveform("Mod1/ai0 (a)", [1, 2, 3]), waveform("slow", [7, 8], step=1.0)))
    holds(log, [0, 0.5, 1], {"Mod1/ai0 (a)": [1, 2, 3], "slow": [7, NAN, 8]})
    assert log.attrs["units"]["slow"] == "V"


def test_tdms_groups_empty_channels_and_scaling(read):
    scale = {
        "NI_Number_Of_Scales": 1,
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": 0.5,
        "NI_Scale[0]_Linear_Y_Intercept": 10.0,
    }
    file = tdms(
        waveform("T", [1, 2]), waveform("spare", []), ("raw", "T", np.array([2, 4], "i2"), scale)
    )
    holds(read(file), [0, 0.5], {"rig/T": [1, 2], "spare": [NAN, NAN], "raw/T": [11, 12]})
    assert list(read(file, sheet="raw")) == ["T"]


def test_a_cut_tdms_file_gives_what_it_has(read):
    log = read(tdms(waveform("T", range(10)))[:-12])
    assert log["T"].tolist() == list(range(8))
    assert warned(log, "cut short")


@pytest.mark.parametrize(
    ("limit", "kinds"),
    [
        ("FILE_BYTES", ["text"]),
        ("LINE_BYTES", ["text"]),
        ("COLUMNS", ["text", "xlsx", "tdms", "parquet", "lvm"]),
        ("CELLS", ["text", "tdms", "parquet", "lvm"]),
        ("SHEET_CELLS", ["xlsx"]),
        ("UNPACKED_BYTES", ["xlsx", "tdms", "parquet"]),
    ],
)
def test_limits(read, monkeypatch, limit, kinds):
    monkeypatch.setattr(limits, limit, 2)
    for kind in kinds:
        with pytest.raises(InputError, match=r"limit (is|of) 2\b"):
            read(SAMPLES[kind])


def damage(data, chance):
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        other = chance.randrange(len(data) + 1)
        junk = [b'"', b"\n", b"\r", b",", b";", b"\t", b" ", b":", b"-", b"e999", b"9" * 20, b"\0"]
        piece = chance.choice([*junk, b"", chance.randbytes(1), data[other : other + 30]])
        data = data[:at] + piece + data[at + chance.choice([0, 1, len(piece), 20, 2000]) :]
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_gives_a_table_or_a_clear_error(read, kind):
    for seed in range(40):
        try:
            log = read(damage(SAMPLES[kind], random.Random(seed)))
        except InputError as error:
            assert "log: " in str(error)
        else:
            assert len(log) and np.isfinite(log.index).all()
            assert list(log.attrs["units"]) == list(log)
