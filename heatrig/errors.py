"""The errors that heatrig explains to its user. Anything else that is raised is a bug."""

import difflib
from collections.abc import Iterable

__all__ = ["HeatrigError", "InputError", "InstrumentError", "StoreError"]


class HeatrigError(Exception):
    """A failure whose message is written for the user.

    The message alone is public, in each kind of it.
    """

    exit_status = 1


class InputError(HeatrigError, ValueError):
    """A rig file, log, database or argument that cannot be used. Nothing was changed."""

    exit_status = 2


class InstrumentError(HeatrigError):
    """An instrument was absent, silent, or answered something that cannot be trusted."""


class StoreError(HeatrigError):
    """The database could not be written: a full disk, a lock, a lost server."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Finish an error message with the nearest valid spelling, or else list the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if not by_folded:
        return "there are none to choose from"
    if near := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f"did you mean '{by_folded[near[0]]}'?"
    names = list(by_folded.values())
    return "choose from " + ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
