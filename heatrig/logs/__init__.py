"""Other programs' files in, tables out."""

from heatrig.logs.log import Log as Log
from heatrig.logs.log import Notice as Notice
from heatrig.logs.names import find_column, has_column
from heatrig.logs.options import ReadOptions
from heatrig.logs.read import load_log as load_log
from heatrig.logs.read import read_log
from heatrig.logs.write import csv_text as csv_text
from heatrig.logs.write import write_table

__all__ = ["ReadOptions", "find_column", "has_column", "read_log", "write_table"]
