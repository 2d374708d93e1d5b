"""Collects everything that is wrong with a rig file, and says where and what was expected."""

import dataclasses
import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from heatrig.errors import InputError, suggest

_T = TypeVar("_T")
_MOST_LISTED = 40
_EXPECTED = {
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number",
    "tuple_type": "a list in square brackets",
    "list_type": "a list in square brackets",
    "dict_type": "a table",
    "dataclass_type": "a table",
}


@cache
def _adapter(cls: type) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    # Through a list, because pydantic takes no configuration for a bare dataclass.
    config = ConfigDict(extra="forbid", validate_default=True, allow_inf_nan=False)
    return TypeAdapter(list[cls], config=config)  # type: ignore[valid-type]


def _keys(annotation: Any, path: Sequence[str | int]) -> list[str]:
    """Return the keys of the dataclass that ``path`` leads to."""
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        fields = {field.name: field.type for field in dataclasses.fields(annotation) if field.init}
        if not path:
            return list(fields)
        return _keys(fields.get(str(path[0])), path[1:])
    container = typing.get_origin(annotation) in (dict, list, tuple, Mapping)
    return [
        key
        for argument in typing.get_args(annotation)
        for key in _keys(argument, path[1:] if container else path)
    ]


class Mistakes:
    def __init__(self, source: str, text: str = "") -> None:
        self.source, self._lines = source, text.splitlines()
        self._found: dict[tuple[str, str], None] = {}
        self._moved: dict[str, str] = {}

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, key: str, message: str) -> None:
        self._found[self._moved.get(key, key), message] = None

    @contextmanager
    def moved(self, places: dict[str, str]) -> Iterator[None]:
        """Report these keys where the file really sets them."""
        self._moved = places
        try:
            yield
        finally:
            self._moved = {}

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Note an InputError that is raised inside, and carry on."""
        try:
            yield
        except InputError as error:
            self.add(key, str(error))

    def table(self, value: object, key: str) -> dict[str, Any]:
        if isinstance(value, dict):
            return dict(value)
        self.add(key, f"expected a table, [{key}], but found {_show(value)}")
        return {}

    def build(self, cls: type[_T], table: object, key: str, also: Sequence[str] = ()) -> _T | None:
        """Validate a table into a dataclass. ``also`` are keys that the caller has taken out."""
        from pydantic import ValidationError

        try:
            return _adapter(typing.cast(Any, cls)).validate_python([table])[0]
        except ValidationError as invalid:
            errors = invalid.errors()
        hints = set()
        for error in sorted(errors, key=lambda error: error["type"] == "missing"):
            path, kind = error["loc"][1:], error["type"]
            if kind == "unexpected_keyword_argument":
                hint = suggest(
                    str(path[-1]), [*_keys(cls, path[:-1]), *(also if len(path) == 1 else ())]
                )
                message = f"unknown key; {hint}"
                hints.add(hint)
            elif kind == "missing":
                if f"did you mean '{path[-1]}'?" in hints:
                    continue
                message = "this key is required" if isinstance(path[-1], str) else "too few values"
            elif kind == "value_error":
                message = str(error["ctx"]["error"])
            elif kind == "literal_error":
                choices = re.findall(r"'([^']*)'", str(error["ctx"]["expected"]))
                found = error["input"]
                message = f"{_show(found)} is not allowed; {suggest(str(found), choices)}"
            elif kind in _EXPECTED:
                message = f"expected {_EXPECTED[kind]}, but found {_show(error['input'])}"
            else:
                message = error["msg"]
            place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path)
            self.add(key + place, message)
        return None

    def raise_any(self) -> None:
        if not self._found:
            return
        found = sorted(((self._line(key), key, text) for key, text in self._found), key=_by_line)
        lines = [
            f"{self.source}{f', line {line}' if line else ''}: {key}: {message}"
            for line, key, message in found[:_MOST_LISTED]
        ]
        if len(found) > _MOST_LISTED:
            lines.append(f"and {len(found) - _MOST_LISTED} more mistakes")
        raise InputError("\n".join(lines))

    def _line(self, key: str) -> int:
        """Return the line that sets ``key``, or else the nearest table around it."""
        key, table, best = re.sub(r"\[\d+\]", "", key) + ".", "", (0, 0)
        for number, line in enumerate(self._lines, 1):
            if header := re.match(r"\s*\[+([^\[\]=,]+)\]+\s*(#|$)", line):
                name = table = header[1].strip().replace('"', "") + "."
            elif setting := re.match(r"\s*([\w.\"-]+)\s*=", line):
                name = table + setting[1].replace('"', "") + "."
            else:
                continue
            if key.startswith(name) and len(name) > best[0]:
                best = (len(name), number)
        return best[1]


def _by_line(mistake: tuple[int, str, str]) -> float:
    return mistake[0] or float("inf")


def _show(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
