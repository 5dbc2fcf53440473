"""The anti-harmonic filter, and the direction of a capacitor bank from the power that passes it."""

from typing import NamedTuple

import numpy as np

from pqml.measure.cycles import sample_at
from pqml.measure.frequency import track_frequency
from pqml.measure.profiles import signal_of
from pqml.recording import Recording

_PEAK_FLOOR = 0.2  # of the largest peak; a smaller one may be noise


class Filtered(NamedTuple):
    time: np.ndarray  # seconds from the instant asked for
    values: np.ndarray  # (phases, samples), in the recording's unit


def cycle_at(recording: Recording, time: float) -> float:
    """The tracked period in seconds."""
    return float(1 / track_frequency(recording).at(time))


def anti_harmonic(
    recording: Recording, time: float, before: float = 0.0, after: float = 1.9, quantity: str = "voltage"
) -> Filtered:
    """x(t) - x(t - 2 T0) from `before` cycles before `time` to `after` cycles after (equation 3).

    It removes the steady fundamental and harmonics, and repeats each transient 2 T0 later with the opposite sign.
    The result is cut short where the recording is, and is NaN where it has no sample two cycles earlier.
    """
    signal, fs = signal_of(recording, quantity), recording.fs
    period = cycle_at(recording, time) * fs
    first = max(int(np.ceil(time * fs - before * period)), 0)
    samples = np.arange(first, min(int(time * fs + after * period), recording.samples))
    return Filtered(samples / fs - time, signal[:, samples] - sample_at(signal, samples - 2 * period))


class Direction(NamedTuple):
    verdict: str | None  # upstream, downstream, or None without a majority
    peaks: np.ndarray  # each phase's first peak of filtered power, over the largest of all; NaN if it has none


def capacitor_direction(recording: Recording, time: float, early: float = 0.25) -> Direction:
    """The sign of the first peak of filtered voltage times filtered current: positive is upstream (equation 4).

    The search begins `early` cycles before `time`, which forgives a late detection; 0 gives the plain indicator.
    Two of three phases decide.
    """
    if recording.current is None or len(recording.current) != len(recording.voltage):
        return Direction(None, np.full(len(recording.voltage), np.nan))
    power = np.prod(
        [anti_harmonic(recording, time, early, 0.75, name).values for name in ("voltage", "current")], axis=0
    )
    peaks = np.full(len(power), np.nan)
    if power.shape[1] >= 3 and np.isfinite(power).all():
        size = np.abs(power)
        for phase, row in enumerate(size):
            if row.max() > max(0.02 * size.max(), 8 * np.quantile(row, 0.25)):
                first = int(np.argmax(row >= _PEAK_FLOOR * row.max()))
                while first + 1 < len(row) and power[phase, first + 1] * np.sign(power[phase, first]) > row[first]:
                    first += 1
                peaks[phase] = power[phase, first] / size.max()
    vote = np.sign(np.nansum(np.sign(peaks)))
    return Direction({1: "upstream", -1: "downstream", 0: None}[int(vote)], peaks)
