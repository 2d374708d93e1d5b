"""What docs/python.md promises to keep: names, parameters, commands and flags.

The two lists in tests/data are that promise. A name or a flag that is new must be added to them.
"""

import importlib
import inspect
import re
from pathlib import Path

import pytest
import typer

import heatrig
from heatrig.cli import app
from tests.support import DATA


def listed(name):
    lines = (DATA / name).read_text(encoding="utf-8").splitlines()
    return [line for line in lines if not line.startswith("#")]


def promised_names():
    """Return each module's lines, as (name, attribute or None, parameters or None)."""
    modules = {}
    for line in listed("public-names.txt"):
        module, *parts = re.fullmatch(r"(\S+):(\w+)(?:\.(\w+))?(?:\((.*)\))?", line).groups()
        modules.setdefault(module, []).append(parts)
    return modules


NAMES = promised_names()
FLAGS = dict(line.split(":") for line in listed("public-flags.txt"))


def spelt(function):
    """Return its parameters as the list spells them, with no types and no default values."""
    bare = [
        one.replace(annotation=one.empty, default=one.empty if one.default is one.empty else ...)
        for one in inspect.signature(function).parameters.values()
        if one.name not in ("self", "cls")
    ]
    return str(inspect.Signature(bare))[1:-1].replace("Ellipsis", "")


def commands(command, words="heatrig"):
    yield words, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{words} {name}")


def test_only_the_listed_modules_offer_names():
    root = Path(heatrig.__file__).parent
    offering = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")
        for path in root.rglob("*.py")
        if "\n__all__" in path.read_text(encoding="utf-8")
    }
    assert offering == set(NAMES)


@pytest.mark.parametrize("module_name", NAMES)
def test_names_attributes_and_parameters_are_as_promised(module_name):
    module = importlib.import_module(module_name)
    assert set(module.__all__) == {name for name, _, _ in NAMES[module_name]}
    for name, attribute, promised in NAMES[module_name]:
        found = getattr(module, name)
        if attribute:
            assert attribute in (*dir(found), *getattr(found, "__dataclass_fields__", ())), name
        if promised is not None:
            function = getattr(found, attribute) if attribute else found
            assert spelt(function) == promised, (name, attribute)


@pytest.mark.parametrize("module_name", NAMES)
def test_docstrings_say_what_is_public(module_name):
    module = importlib.import_module(module_name)
    for name in module.__all__:
        found = getattr(module, name)
        if inspect.isclass(found) and not issubclass(found, Exception):
            assert "public" in found.__doc__.lower(), name
        elif inspect.isclass(found) or inspect.isfunction(found):
            assert found.__doc__, name


def test_commands_and_flags_are_as_promised():
    found = {
        words: {
            flag
            for parameter in command.params
            for flag in (*parameter.opts, *parameter.secondary_opts)
            if flag.startswith("-")
        }
        for words, command in commands(typer.main.get_command(app))
    }
    assert found == {words: set(flags.split()) for words, flags in FLAGS.items()}
