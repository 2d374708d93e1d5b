"""Finds the class that a rig file names: one of heatrig's, or ``module:Class`` of the user's."""

import importlib
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from heatrig.errors import HeatrigError, InputError, suggest


@contextmanager
def modules_beside(rig_file: Path | None) -> Iterator[None]:
    """Let imports find modules in a rig file's folder, after the installed ones."""
    folder = str(rig_file.resolve().parent) if rig_file else None
    if folder is None or folder in sys.path:
        yield
        return
    sys.path.append(folder)
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(folder)


@contextmanager
def users_code(cls: type, what: str) -> Iterator[None]:
    """Turn what a class of the user's raises into a message that names their file and line."""
    try:
        yield
    except HeatrigError:
        raise
    except Exception as error:
        if cls.__module__.startswith("heatrig."):
            raise
        import traceback

        file = getattr(sys.modules.get(cls.__module__), "__file__", cls.__module__)
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == file]
        raise InputError(
            f"{file}{''.join(lines[-1:])}: the {what} {cls.__name__} failed: "
            f"{type(error).__name__}: {error}"
        ) from None


def load_class(reference: str, known: Mapping[str, str], what: str) -> type[Any]:
    """Return the class for a name in ``known``, which maps to ``module:Class``, or for the like."""
    if reference in known:
        module, name = known[reference].split(":")
        return getattr(importlib.import_module(module), name)
    if not re.fullmatch(r"[^\W\d][\w.]*:\w+", reference):
        raise InputError(f"there is no {what} '{reference}': {suggest(reference, known)}")
    module, name = reference.split(":")
    try:
        found = getattr(importlib.import_module(module), name)
    except Exception as error:  # the user's module may raise anything
        raise InputError(
            f"the {what} '{reference}' could not be loaded: {type(error).__name__}: {error}"
        ) from None
    if not isinstance(found, type):
        raise InputError(f"the {what} '{reference}' is not a class")
    return found
