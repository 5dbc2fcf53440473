"""The threshold that gives a chosen false-alarm rate on quiet data."""

import copy
import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pqml.detect.base import run_detector
from pqml.errors import PqmlError, require_positive, warn
from pqml.recording import Recording, require_recording

LEAST_EXPECTED = 5  # false alarms that the data must have room for
_STRIDE = 1.5
_BISECTIONS = 5


class Calibration(NamedTuple):
    detector: Any  # a copy, with the threshold set
    threshold: float
    false_alarms: int  # on the quiet data, at that threshold
    hours: float
    upper_rate: float  # false alarms an hour that the true rate lies under, with 95 % confidence


def calibrate(
    detector: Any,
    quiet: Recording | Iterable[Recording],
    false_alarms_per_hour: float,
    known: Sequence[Any] | None = None,
    tolerance: float = 0.01,
) -> Calibration:
    """Find the lowest threshold at which `detector` raises no more than this rate of alarms on `quiet` recordings.

    Every detection in them counts as false, except one within `tolerance` seconds of each `known` time, which is a
    list for each recording. It warns if they are too short to hold five false alarms at that rate, since the
    threshold then only clears the largest disturbance that they happen to contain.
    """
    from scipy.special import gammaincinv

    rate = require_positive(false_alarms_per_hour, "false_alarms_per_hour")
    recordings = [require_recording(item) for item in ([quiet] if isinstance(quiet, Recording) else quiet)]
    if not recordings:
        raise PqmlError("calibration needs at least one quiet recording")
    name = type(detector).__name__
    start = require_positive(getattr(detector, "threshold", None), f"to be calibrated, {name}'s threshold")
    hours = sum((item.samples - item.missing) / item.fs for item in recordings) / 3600
    allowed, counts = math.floor(rate * hours + 1e-9), dict[float, int]()

    def passes(threshold: float) -> bool:
        trial, counts[threshold] = with_threshold(detector, threshold), 0
        for recording, times in zip(recordings, known or [[]] * len(recordings), strict=True):
            found = run_detector(trial, recording)["time"].to_numpy()
            near = np.abs(np.subtract.outer(np.asarray(times, float), found)) <= tolerance
            counts[threshold] += len(found) - int(min(near.any(axis=0).sum(), near.any(axis=1).sum()))
            if counts[threshold] > allowed:
                return False
        return True

    # Far too low a threshold can give few alarms, since it never lets go. So approach from above.
    higher, lower = ([start * _STRIDE ** (sign * k) for k in range(most)] for sign, most in ((1, 60), (-1, 11)))
    high = next((threshold for threshold in higher if passes(threshold)), 0.0)
    if not high:
        raise PqmlError(f"no threshold brings {name} down to {rate:g} false alarms an hour. Are the data quiet?")
    low = high / _STRIDE
    if high == start:
        low = next((threshold for threshold in lower[1:] if not passes(threshold)), 0.0)
        # If no threshold ever gives that many, go only as far as the one that gives most.
        high = lower[lower.index(low) - 1] if low else max(lower, key=counts.__getitem__)
    for _ in range(_BISECTIONS if low else 0):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if passes(middle) else (middle, high)
    upper = float(gammaincinv(counts[high] + 1, 0.95)) / hours
    if rate * hours < LEAST_EXPECTED:
        warn(
            f"{3600 * hours:.4g} s of quiet data are too short for {rate:g} false alarms an hour: they show only that "
            f"the rate is under {upper:.3g}. Give at least {3600 * LEAST_EXPECTED / rate:.4g} s"
        )
    return Calibration(with_threshold(detector, high), high, counts[high], hours, upper)


def with_threshold(detector: Any, threshold: float) -> Any:
    if dataclasses.is_dataclass(detector) and not isinstance(detector, type):
        return dataclasses.replace(detector, threshold=threshold)
    changed = copy.copy(detector)
    changed.threshold = threshold
    return changed
