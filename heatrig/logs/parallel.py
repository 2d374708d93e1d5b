"""Spreads the parts of a large log over the cores: pyarrow works without Python's lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

_T = TypeVar("_T")
_MOST_THREADS = 4


def each(work: Callable[..., _T], jobs: Sequence[tuple[Any, ...]], large: bool) -> list[_T]:
    """Return ``work(*job)`` for each job, in order. The first job that fails raises its error."""
    if not large:
        return [work(*job) for job in jobs]
    context = copy_context()  # it holds numpy's error state
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        return list(pool.map(lambda job: context.copy().run(work, *job), jobs))
