"""What the benchmarks share: ways to time work, and to run the command."""

import subprocess
import sys
import time

import numpy as np

HEATRIG = [sys.executable, "-m", "heatrig"]


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_in_turn(*jobs, repeats=5):
    """Time jobs alternately, so that all meet the same load; return each one's best."""
    return np.min([[seconds(job) for job in jobs] for _ in range(repeats)], axis=0)


def command(folder, *arguments):
    """Run heatrig in a process of its own, and return what it prints."""
    done = subprocess.run([*HEATRIG, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
