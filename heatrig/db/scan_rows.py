"""Scans as rows of the database: one row a scan, with its readings as a JSON array.

These are the hot paths. They use the driver's own cursor, which spares them the cost of
SQLAlchemy's rows, and put nothing but integers into the text of a statement.
"""

from contextlib import closing
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import orjson
import sqlalchemy as sa
from numpy.typing import NDArray

from heatrig.arrays import Array

Block: TypeAlias = tuple[Array, Array]  # elapsed seconds, and a row of readings for each
Numbers: TypeAlias = NDArray[np.int64]

_TARGET = "scans (run, number, elapsed, readings)"
_ROWS_A_STATEMENT = 256  # an old SQLite takes 999 parameters


def chunk_size(width: int) -> int:
    """Return how many scans to handle at a time, so that their text stays in the CPU's cache."""
    return max(1, 32768 // max(width, 8))


def _cursor(connection: sa.Connection) -> closing[Any]:
    return closing(connection.connection.cursor())


def extent(connection: sa.Connection, run: int) -> tuple[int, float]:
    """Return the number of scans and the last one's elapsed time, without counting them."""
    with _cursor(connection) as cursor:
        cursor.execute(
            f"SELECT number, elapsed FROM scans WHERE run = {run:d} ORDER BY number DESC LIMIT 1"
        )
        last = cursor.fetchall()
    return (last[0][0] + 1, float(last[0][1])) if last else (0, 0.0)


def width(connection: sa.Connection, run: int) -> int:
    """Return the number of readings in a scan."""
    with _cursor(connection) as cursor:
        cursor.execute(f"SELECT coalesce(max(position) + 1, 0) FROM channels WHERE run = {run:d}")
        return cursor.fetchall()[0][0]


def insert(connection: sa.Connection, run: int, first: int, times: Array, values: Array) -> None:
    """Write one or more scans: each reading in its shortest exact digits, NaN and inf as null."""
    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    cells: list[Any] = [None] * (3 * len(times))
    cells[0::3] = range(first, first + len(times))
    cells[1::3] = times.tolist()
    cells[2::3] = text[2:-2].split("],[")
    with _cursor(connection) as cursor:
        if connection.dialect.name == "sqlite":
            # Many rows a statement take half the time of executemany.
            for at in range(0, len(cells), 3 * _ROWS_A_STATEMENT):
                part = cells[at : at + 3 * _ROWS_A_STATEMENT]
                rows = ",".join([f"({run:d}, ?, ?, '[' || ? || ']')"] * (len(part) // 3))
                cursor.execute(f"INSERT OR FAIL INTO {_TARGET} VALUES {rows}", part)
            return
        with cursor.copy(f"COPY {_TARGET} FROM STDIN") as copy:
            copy.write((f"{run:d}\t%d\t%r\t[%s]\n" * len(times)) % tuple(cells))


def read(connection: sa.Connection, run: int, numbers: Numbers, width: int) -> Block:
    """Read the scans with these numbers, which rise and all exist. ValueError means damage."""
    times, values = np.empty(len(numbers)), np.empty((len(numbers), width))
    size = chunk_size(width)
    with _cursor(connection) as cursor:
        for at in range(0, len(numbers), size):
            part = slice(at, at + size)
            first, last, count = numbers[part][0], numbers[part][-1], len(numbers[part])
            if last - first + 1 == count:
                wanted = f"BETWEEN {first:d} AND {last:d}"
            else:
                wanted = f"IN ({','.join(map(str, numbers[part].tolist()))})"
            cursor.execute(
                f"SELECT elapsed, readings FROM scans WHERE run = {run:d} AND number {wanted} "
                "ORDER BY number"
            )
            try:
                times[part], values[part] = _decode(cursor.fetchall(), count, width)
            except (ValueError, TypeError):
                raise ValueError(
                    f"a scan of run {run} between {first} and {last} is missing or unreadable"
                ) from None
    return times, values


def _decode(rows: list[tuple[float, str]], count: int, width: int) -> Block:
    times, texts = zip(*rows, strict=True)
    readings = orjson.loads(f"[{','.join(texts)}]")
    if len(rows) != count or len(readings) != count or set(map(len, readings)) != {width}:
        raise ValueError
    values = np.fromiter(chain.from_iterable(readings), float, count * width)  # null becomes NaN
    return np.array(times, float), values.reshape(count, width)
