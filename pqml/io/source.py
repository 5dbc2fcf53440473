"""What every format's reader returns: a file's analog channels, before any are chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pqml.errors import PqmlError

# The limits in docs/formats.md.
MAX_CHANNELS = 10_000
MAX_BYTES_IN_MEMORY = 2**31  # of any one thing that a header asks us to allocate

Loader = Callable[[Sequence[int], int, int], np.ndarray]


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str = ""
    phase: str = ""  # as the file states it
    ratio: float = 1.0  # primary over stored values


@dataclass
class Source:
    """One recording in a file.

    ``load(channels, first, last)`` gives those channels' samples in the file's own scaling, with NaN for missing
    values. Time comes from `fs` and any `gaps`, or else from `times`.
    """

    channels: list[Channel]
    samples: int
    load: Loader
    fs: float | None = None
    gaps: list[tuple[int, float]] = field(default_factory=list)  # (sample that follows, seconds lost)
    times: np.ndarray | None = None
    f0: float | None = None
    nominal: float | None = None
    name: str = ""
    stored: Sequence[np.ndarray] | None = None  # the file's own values, where `load` has to interpolate them
    cells: dict[str, str] = field(default_factory=dict)  # its label and so on, where the file has them
    notes: list[str] = field(default_factory=list)  # what was odd or assumed


def in_memory(rows: Sequence[np.ndarray] | np.ndarray) -> Loader:
    def load(channels: Sequence[int], first: int, last: int) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # signalling NaNs
            return np.array([rows[channel][first:last] for channel in channels], dtype=float)

    return load


def shrunk() -> PqmlError:
    return PqmlError("it has become shorter since it was opened. Leave a long file in place while it is analysed")


def require_size(size: float, what: str) -> None:
    if size > MAX_BYTES_IN_MEMORY:
        raise PqmlError(f"{what} would take {size / 2**30:.3g} GiB, over the limit of {MAX_BYTES_IN_MEMORY >> 30} GiB")
