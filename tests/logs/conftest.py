import pytest

from heatrig.logs import read_log


@pytest.fixture
def save(tmp_path):
    """Put text or bytes in a file whose name says nothing of its format."""

    def save(content):
        path = tmp_path / "log"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: read_log(save(content), **options)
