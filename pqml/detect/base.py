"""The detector contract.

A detector is any object with ``detect(recording)``. It returns the times of the changes in seconds, or a
DataFrame with a ``time`` column and, if it likes, ``alarm`` and others. To be calibrated it also needs a
``threshold`` attribute that gives fewer detections as it rises.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from pqml.errors import PqmlError, require_positive
from pqml.recording import Recording, require_recording


class Detection(NamedTuple):
    time: float  # the estimated instant of the change, seconds
    alarm: float  # when the evidence passed the threshold
    strength: float  # the size of that evidence, on the detector's own scale


@dataclass(frozen=True, kw_only=True)
class Detector:
    """Base of the built-in detectors. A subclass scans one gapless stretch, and this class does the rest."""

    threshold: float

    LEAST_CYCLES: ClassVar[float] = 3.0

    def __post_init__(self) -> None:
        require_positive(self.threshold, "threshold")

    def detect(self, recording: Recording) -> pd.DataFrame:
        """One row a change, in order of time: `time`, `alarm` and `strength`."""
        found = np.array(sorted(self.detections(recording)), float).reshape(-1, 3)
        return pd.DataFrame(found, columns=_COLUMNS)

    def detections(self, recording: Recording) -> list[Detection]:
        return [
            Detection(offset + time, offset + alarm, strength)
            for offset, piece in require_recording(recording).pieces(self.LEAST_CYCLES)
            for time, alarm, strength in self.scan(piece)
        ]

    def scan(self, recording: Recording) -> list[Detection]:
        raise NotImplementedError


_COLUMNS = pd.Index(Detection._fields)


def run_detector(detector: Any, recording: Recording) -> pd.DataFrame:
    """Run any object that keeps the contract, and give its answer `time` and `alarm` columns."""
    name = type(detector).__name__
    if not callable(getattr(detector, "detect", None)):
        raise PqmlError(f"{name} is not a detector: it needs a method detect(recording)")
    answer = detector.detect(recording)
    try:
        table = answer if isinstance(answer, pd.DataFrame) else pd.DataFrame({"time": np.asarray(answer, float)})
        times = table["time"].to_numpy(float)
    except (KeyError, TypeError, ValueError):
        raise PqmlError(
            f"{name}.detect must return a list of times in seconds, or a DataFrame with a 'time' column"
        ) from None
    if not np.all(np.abs(times - recording.duration / 2) <= recording.duration / 2 + 2 / recording.f0):
        raise PqmlError(
            f"{name}.detect returned a time outside the recording's {recording.duration:g} s. "
            "Times are seconds from the first sample, not sample numbers"
        )
    if "alarm" not in table:
        table = table.assign(alarm=times)
    return table if np.all(np.diff(times) >= 0) else table.sort_values("time", ignore_index=True)
