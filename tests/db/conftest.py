import shutil

import pytest

from heatrig.db import open_store
from tests.db.postgres import postgres_url  # noqa: F401


@pytest.fixture(scope="session")
def empty_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "heatrig.db"
    open_store(path, create=True).close()
    return path


@pytest.fixture
def path(empty_file, tmp_path):
    """A SQLite database with no runs."""
    return shutil.copyfile(empty_file, tmp_path / "heatrig.db")


@pytest.fixture(params=["sqlite", "postgresql"])
def address(request, tmp_path):
    """A place for a database that has no tables yet."""
    if request.param == "sqlite":
        return str(tmp_path / "either.db")
    return request.getfixturevalue("postgres_url")


@pytest.fixture
def store(address):
    with open_store(address, create=True) as store:
        yield store
