"""The mains frequency, from zero crossings of the fundamental."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from pqml._arrays import nanmedian
from pqml._jit import jit
from pqml.recording import Recording

_POINTS_A_CYCLE = 16  # the fundamental needs no more
_LIVE = 0.2  # per unit; crossings of anything smaller are not trusted
_RANGE = 0.15  # IEC 61000-4-30 measures within 15 % of nominal
_HALF_CYCLES = 40  # pooled in one estimate
_STEADY = 0.1  # change of amplitude within a period, beyond which an edge has bent its crossings


@dataclass(frozen=True, eq=False)
class FrequencyTrack:
    """Frequency in Hz at times in seconds, and each phase's zero crossings in samples."""

    time: np.ndarray
    frequency: np.ndarray
    crossings: tuple[np.ndarray, ...]
    fs: float

    def at(self, time: ArrayLike) -> np.ndarray:
        return np.interp(np.asarray(time, float), self.time, self.frequency)

    def period(self, sample: ArrayLike) -> np.ndarray:
        """Samples a cycle, at positions in samples."""
        return self.fs / self.at(np.asarray(sample) / self.fs)

    def marks(self, samples: int, cycles: float) -> np.ndarray:
        """Sample positions `cycles` apart, from 0 to at most samples - 1."""
        knots = np.concatenate([[0], self.time * self.fs, [samples - 1]])
        turns = np.concatenate([[0], np.cumsum(np.diff(knots) / self.period((knots[1:] + knots[:-1]) / 2))])
        return np.interp(np.arange(int(turns[-1] / cycles + 1e-9) + 1) * cycles, turns, knots)


_tracks: "WeakKeyDictionary[Recording, FrequencyTrack]" = WeakKeyDictionary()


def track_frequency(recording: Recording) -> FrequencyTrack:
    """Estimate the frequency every 10 cycles, from the 20 cycles around.

    Periods between like crossings are pooled over the phases. Their trimmed mean ignores the few that a sag's
    edge or a phase jump spoils. Where no phase is live the track bridges the estimates on either side, and with
    no estimate at all it is the nominal frequency.
    """
    if recording not in _tracks:  # most measurements need it, so it is worked out once
        _tracks[recording] = track_rows(recording.voltage, recording.fs, recording.f0, recording.levels)
    return _tracks[recording]


def track_rows(signal: np.ndarray, fs: float, f0: float, levels: np.ndarray) -> FrequencyTrack:
    period = fs / f0
    found = [zero_crossings(row, period, level) for row, level in zip(signal, levels, strict=True)]
    crossings = tuple(positions for positions, _ in found)
    hop = _HALF_CYCLES // 2
    hops = max(int(np.ceil(signal.shape[1] / (hop * period / 2))), 2)
    periods = np.full((len(signal), hops * hop), np.nan)
    for row, (positions, amplitudes) in zip(periods, found, strict=True):
        lengths = positions[2:] - positions[:-2]
        plausible = np.abs(period / lengths - 1) <= _RANGE
        steady = plausible & (np.abs(amplitudes[2:] / amplitudes[:-2] - 1) <= _STEADY)
        chosen = steady if 3 * np.count_nonzero(steady) > len(steady) else plausible
        row[(positions[1:-1][chosen] / (period / 2)).astype(int)] = lengths[chosen]
    pools = sliding_window_view(periods, _HALF_CYCLES, axis=1)[:, ::hop].swapaxes(0, 1).reshape(hops - 1, -1)
    distance = np.abs(pools - nanmedian(pools)[:, None])
    kept = distance <= 4 * nanmedian(distance)[:, None] + 1e-6 * period
    count = kept.sum(axis=1)
    usable = count > 0.15 * count.max()  # a few periods beside a dead stretch may all be spoiled
    if not usable.any():
        return FrequencyTrack(np.zeros(1), np.full(1, f0), crossings, fs)
    slots = np.tile(np.arange(_HALF_CYCLES) + 0.5, len(signal))
    centre = (np.arange(hops - 1) * hop)[usable] + (kept @ slots)[usable] / count[usable]
    mean = np.sum(pools, axis=1, where=kept)[usable] / count[usable]
    time = np.minimum(np.maximum.accumulate(centre) / (2 * f0), (signal.shape[1] - 1) / fs)
    return FrequencyTrack(time, fs / mean, crossings, fs)


def zero_crossings(x: np.ndarray, period: float, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The fundamental's zero crossings in samples, where it is live against the rms `level`, and its amplitudes."""
    stride = max(int(period / _POINTS_A_CYCLE), 1)
    points = period / stride
    # One cycle of a cosine: symmetric, so it shifts no crossing, and blind to dc and harmonics.
    offsets = np.arange(-int(points / 2 + 0.5), int(points / 2 + 0.5) + 1)
    weights = np.clip(points / 2 + 0.5 - np.abs(offsets), 0, 1)
    taps = weights * np.cos(2 * np.pi * offsets / points)
    taps = (taps - weights * taps.sum() / weights.sum()) * 2 / period
    found, amplitudes = _filtered_crossings(x, stride, taps, 2 * np.pi / points, _LIVE * np.sqrt(2) * level)
    return (found + offsets[-1]) * stride + (stride - 1) / 2, amplitudes


@jit
def _filtered_crossings(
    x: np.ndarray, stride: int, taps: np.ndarray, step: float, least: float
) -> tuple[np.ndarray, np.ndarray]:
    sums = np.zeros(len(x) // stride)
    for k in range(len(sums)):
        block = x[k * stride : (k + 1) * stride]
        total = 0.0
        for n in range(len(block)):
            total += block[n]
        sums[k] = total
    y = np.zeros(max(len(sums) - len(taps) + 1, 0))
    for first in range(0, len(y), 1024):  # in pieces that stay in the cache
        piece = y[first : first + 1024]
        for j in range(len(taps)):
            shifted = sums[first + j :]
            for k in range(len(piece)):
                piece[k] += taps[j] * shifted[k]
    found, amplitudes = np.empty(len(y)), np.empty(len(y))
    count = 0
    sine, cosine = np.sin(step), np.cos(step)
    for k in range(len(y) - 1):
        if (y[k] < 0) != (y[k + 1] < 0):
            a, b = abs(y[k]), abs(y[k + 1])
            if a + b > least * step:  # false for NaN too
                # Exact for a sine, where a straight line would not be at 8 samples a cycle.
                found[count] = k + np.arctan(a * sine / (b + a * cosine + 1e-300)) / step
                amplitudes[count] = (a + b) / step
                count += 1
    return found[:count].copy(), amplitudes[:count].copy()
