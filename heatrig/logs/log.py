"""A log as it was read, with what the reader noticed on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

Kind: TypeAlias = Literal[
    "left-out",  # a line that is not in the table: cut short, with no time, not a row of readings
    "ragged",  # a row with too few fields
    "not-a-number",  # a word among numbers, read as missing
    "overload",  # an instrument's mark for no reading, read as missing
    "repeated-time",
    "backward-time",
    "clock",  # daylight saving, or a clock that disagrees with the elapsed time
    "stuck",
    "wild",
    "assumed",  # a choice that the file left open
]


@dataclass(frozen=True)
class Notice:
    kind: Kind
    message: str  # names the line or the column, but not the file
    rows: tuple[int, ...] = ()  # positions in the frame, from 0
    column: str | None = None


@dataclass(frozen=True)
class Log:
    frame: "pd.DataFrame"
    lines: "NDArray[np.int64]"  # each row's line in the file (its row in a sheet), from 1
    notices: tuple[Notice, ...]


def name_lines(lines: "Sequence[int] | NDArray[Any]") -> str:
    """Return "line 7", or "lines 7, 9, 12, 15, 16 and 40 more"."""
    more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(str(line) for line in lines[:5])}{more}"
