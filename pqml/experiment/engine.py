"""Where a run's parallel work goes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import joblib

from pqml.errors import PqmlError, require_choice


@dataclass(frozen=True)
class Engine:
    backend: str = "local"
    jobs: int = -1

    def __post_init__(self) -> None:
        require_choice(self.backend, ("local",), "engine.backend")
        if not isinstance(self.jobs, int) or self.jobs == 0:
            raise PqmlError(f"engine.jobs must be a number of processes, or -1 for every core, not {self.jobs!r}")

    @contextmanager
    def running(self) -> Iterator[None]:
        with joblib.parallel_config(n_jobs=self.jobs):
            yield
