"""Other programs' files in, tables out."""

from heatrig.logs.log import Log as Log
from heatrig.logs.log import Notice as Notice
from heatrig.logs.names import find_column as find_column
from heatrig.logs.names import has_column as has_column
from heatrig.logs.options import ReadOptions as ReadOptions
from heatrig.logs.read import load_log as load_log
from heatrig.logs.read import read_log as read_log
from heatrig.logs.write import csv_text as csv_text
from heatrig.logs.write import write_table as write_table
