"""Column names: parting a header into name and unit, and finding a column by any of its names."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from heatrig.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd


def split_header(header: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.*?)\s*\[(.*)\]", header.strip())
    return (match[1], match[2]) if match else (header.strip(), "")


def fold(name: str) -> str:
    """Reduce a name to what matters: not its letter case, spacing or kind of brackets."""
    name = unicodedata.normalize("NFKC", name).casefold().replace("[", "(").replace("]", ")")
    return re.sub(r"[\s_\u200b]+", "", name)


def matches(name: str, columns: Iterable[str], aliases: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the columns that answer to ``name``; a closer spelling hides a looser one."""
    columns = list(columns)
    for same in (str.strip, lambda text: text.strip().casefold(), fold):
        wanted = same(name)
        found = [column for column in columns if same(column) == wanted] or [
            column for column in columns if wanted in map(same, aliases.get(column, ()))
        ]
        if found:
            return found
    return []


def choose(name: str, columns: Sequence[str], aliases: Mapping[str, Sequence[str]]) -> str:
    found = matches(name, columns, aliases)
    if not found:
        raise InputError(f"the log has no column '{name}'; {suggest(name, columns)}")
    if len(found) > 1:
        listed = " or ".join(f"'{column}'" for column in found[:5])
        raise InputError(f"'{name}' could be the log's column {listed}: name one of these")
    return found[0]


def find_column(frame: "pd.DataFrame", name: str) -> str:
    """Return the column that answers to a bare name, a header as written, or an alias."""
    return choose(name, list(frame.columns), frame.attrs.get("aliases", {}))


def has_column(frame: "pd.DataFrame", name: str) -> bool:
    return bool(matches(name, frame.columns, frame.attrs.get("aliases", {})))
