"""What the benchmarks share. Import it first: it holds every library to one core."""

import os

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[name] = "1"

import sys  # noqa: E402
import time  # noqa: E402
from pathlib import Path  # noqa: E402


def best_times(*works, repeats=5):
    """The least of several timings of each, after one that fills the caches. Taking turns shares any slow spell."""
    timings = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, times in zip(works, timings, strict=True):
            started = time.perf_counter()
            work()
            times.append(time.perf_counter() - started)
    return [min(times[1:]) for times in timings]


def best_time(work, repeats=5):
    return best_times(work, repeats=repeats)[0]


def outside_data(name):
    if "PQML_TEST_DATA" not in os.environ:
        sys.exit("set PQML_TEST_DATA to the folder of outside recordings (see docs/development.md)")
    return Path(os.environ["PQML_TEST_DATA"], name)
