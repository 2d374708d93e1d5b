"""The examples in docs/instruments.md work as they are written."""

import re
import sys
import tomllib
from pathlib import Path

import pytest

from heatrig.instruments.base import Input
from heatrig.instruments.registry import DRIVERS, find_driver
from tests.instruments.rigs import Rig, emulated, spec

PAGE = (Path(__file__).parents[2] / "docs" / "instruments.md").read_text(encoding="utf-8")
TABLES = {
    name: {"address": "", **table}
    for block in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
    for name, table in tomllib.loads(block)["instruments"].items()
}


@pytest.fixture(autouse=True)
def users_module(tmp_path, monkeypatch):
    (source,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    (tmp_path / "hygrometer.py").write_text(source, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("hygrometer", None)


def from_table(name, inputs=()):
    table = dict(TABLES[name])
    return spec(table.pop("driver"), inputs, **table)


def test_every_driver_is_listed():
    assert [name for name in DRIVERS if f"`{name}`" not in PAGE] == []


@pytest.mark.parametrize("name", TABLES)
def test_each_table_is_valid(name):
    made = from_table(name)
    assert find_driver(made.driver).problems(made) == []


def test_the_users_driver_reads_its_emulator():
    made = from_table("humidity", [Input("dew", "dew_point")])
    bench, emulators = emulated(Rig({"dew": 283.4}), made)
    assert bench.open() == {"it": "Example,DP10,0,1.0"}
    assert (bench.columns, bench.scan().values) == ([("dew", "degC")], [10.25])
    assert emulators["it"].averages == 16
