"""A map that spreads over joblib's workers when the work is worth their start-up."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_WORTH_SECONDS = 6.0  # a new worker spends two or three on imports


def parallel_map(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """`function` of each item, in order, on the workers that `joblib.parallel_config` names."""
    import joblib

    done, spent = 0, 0.0
    workers = joblib.effective_n_jobs(None)
    # The first item also compiles the hot loops, once, for every worker to load.
    while done < len(items):
        if (
            workers > 1
            and done > 1
            and len(items) - done > 1
            and spent / (done - 1) * (len(items) - done) > _WORTH_SECONDS
        ):
            yield from joblib.Parallel(return_as="generator")(joblib.delayed(function)(item) for item in items[done:])
            return
        started = time.perf_counter()
        result = function(items[done])
        spent += (time.perf_counter() - started) * (done > 0)
        done += 1
        yield result
