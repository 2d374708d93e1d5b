"""How large a log may be. Each limit is far above any real log, and is checked before the work."""

from heatrig.errors import InputError

FILE_BYTES = 2 * 2**30
UNPACKED_BYTES = 2 * 2**30  # of a workbook's parts, or of the values in a TDMS or Parquet file
LINE_BYTES = 1_000_000
COLUMNS = 5_000
CELLS = 250_000_000  # rows times columns: short rows under a wide header must not fill the memory
SHEET_CELLS = 50_000_000


def check(what: str, found: int, limit: int) -> None:
    if found > limit:
        raise InputError(f"{what} is {found:,}, and the limit is {limit:,}")
