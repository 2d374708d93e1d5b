"""Read a log of any format that heatrig knows."""

import os
from typing import TYPE_CHECKING, Literal

from heatrig.logs.log import Log
from heatrig.logs.names import split_header
from heatrig.logs.options import ReadOptions
from heatrig.logs.text import read_text

if TYPE_CHECKING:
    import pandas as pd


def read_log(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_line: int | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    time_zone: str | None = None,
) -> "pd.DataFrame":
    """Return a log as a table indexed by seconds since its first row.

    Values are as in the file, and names are without their units. ``attrs`` holds "units",
    "aliases", "format", "started", "timed", "warnings" and "understood". The options are those of
    `ReadOptions`. Raises InputError for a file that cannot be read, or can be read in two ways.
    """
    options = ReadOptions(
        sheet, encoding, separator, decimal, header_line, date_order, time_column, time_unit,
        time_zone,
    )  # fmt: skip
    return load_log(path, options).frame


def load_log(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Log:
    """Read a log, keeping each row's line and the notices behind its warnings."""
    import io

    import numpy as np
    import pandas as pd

    frame = pd.read_csv(io.StringIO(read_text(path)), float_precision="round_trip")
    headers = {split_header(header)[0]: header for header in frame.columns}
    frame.columns = pd.Index(list(headers))
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("number").columns, float))
    units = {name: split_header(header)[1] for name, header in headers.items()}
    timed = "time" in frame
    seconds = np.arange(len(frame), dtype=float)
    if timed:
        seconds = frame.pop("time").to_numpy() * {"min": 60}.get(units.pop("time"), 1)
    frame.index = pd.Index(seconds - seconds[0], name="seconds")
    frame.attrs = {
        "units": units, "aliases": {name: [headers[name]] for name in units}, "format": "text",
        "started": None, "timed": timed, "warnings": [], "understood": {},
    }  # fmt: skip
    return Log(frame, np.arange(len(frame)) + 2, ())
