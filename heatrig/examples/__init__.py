"""The examples that `heatrig init` writes: one folder each."""

from importlib.resources import files

from heatrig.errors import InputError, suggest


def example_names() -> list[str]:
    folders = files(__name__).iterdir()
    return sorted(folder.name for folder in folders if folder.joinpath("rig.toml").is_file())


def example_files(name: str) -> dict[str, str]:
    """Return the text of each of an example's files."""
    if name not in example_names():
        raise InputError(f"there is no example '{name}'; {suggest(name, example_names())}")
    entries = sorted(files(__name__).joinpath(name).iterdir(), key=lambda entry: entry.name)
    return {entry.name: entry.read_text(encoding="utf-8") for entry in entries if entry.is_file()}
