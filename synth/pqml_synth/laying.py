"""Events laid onto a real, quiet recording, with exact truth."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.ranges import ConfigError, Range
from pqml_synth.timeline import Timeline
from pqml_synth.truth import Record
from pqml_synth.wave import Wave

_BLOCK = 2**15


class _MeasuredClock:
    """The angle of each phase's fundamental, by demodulation."""

    def __init__(self, voltage: np.ndarray, fs: float, f0: float) -> None:
        from scipy.ndimage import uniform_filter1d

        self.fs, self.frequency = fs, np.array([f0])
        nominal = 2 * np.pi * f0 / fs * np.arange(voltage.shape[1])
        phasor, cycle = 2j * voltage * np.exp(-1j * nominal), round(fs / f0)
        for _ in range(2):
            phasor = uniform_filter1d(phasor, cycle, mode="nearest")
        # The filter has not filled within a cycle of either end.
        phasor = phasor[:, np.clip(np.arange(voltage.shape[1]), cycle + 1, voltage.shape[1] - cycle - 2)]
        self.peak = np.median(np.abs(phasor), axis=1, keepdims=True)
        if np.any(self.peak <= np.median(np.abs(voltage), axis=1, keepdims=True)):
            raise ConfigError(f"events can only be laid onto a live {f0:g} Hz wave on every phase")
        self.angles = nominal + np.unwrap(np.angle(phasor))

    def angle_at(self, times: np.ndarray) -> np.ndarray:
        first = np.clip((times * self.fs).astype(int), 0, self.angles.shape[1] - 2)
        before, after = self.angles[0, first], self.angles[0, first + 1]
        return np.degrees(before + (after - before) * (times * self.fs - first)) % 360

    def detune(self, start: np.ndarray, end: np.ndarray, hertz: np.ndarray) -> None:
        raise ConfigError("a frequency variation cannot be laid onto a recording")


def overlay(
    voltage: ArrayLike,
    fs: float,
    f0: float,
    *,
    classes: Sequence[str],
    disturbances: Mapping[str, Any],
    gap: Range = ("log", 3.0, 120.0),
    times: Sequence[float] | None = None,
    seed: int = 0,
    lead_cycles: float = 5.0,
    tail_cycles: float = 3.0,
) -> Record:
    """Add events to `voltage`, (samples,) or (phases, samples), at the given `times` or a `gap` of seconds apart.

    A sag or a step scales the recorded wave with its harmonics and noise, but not the recorder's dc offset.
    """
    recorded = np.atleast_2d(np.asarray(voltage, float))
    grid = Grid(fs, f0, recorded.shape[-1] / fs, len(recorded), lead_cycles, tail_cycles)
    if not np.isfinite(recorded).all() or grid.duration < 4 / f0:
        raise ConfigError("events can only be laid onto four cycles or more with no missing samples")
    whole_cycles = round(int(grid.duration * f0) * fs / f0)
    offset = recorded[:, :whole_cycles].mean(axis=1, keepdims=True)
    clock = _MeasuredClock(recorded - offset, fs, f0)
    timeline = Timeline(classes, disturbances, grid, clock, seed, gap, times)
    out = np.empty_like(recorded)
    for first in range(0, grid.samples, _BLOCK):
        span = slice(first, min(first + _BLOCK, grid.samples))
        rotor = np.exp(1j * clock.angles[None, :, span])
        rest = (recorded[:, span] - offset) / clock.peak - rotor.imag
        wave = Wave.healthy(
            np.arange(span.start, span.stop) / fs, rotor, rest, Draws.for_records(seed, np.array([first]))
        )
        timeline.apply(wave)
        out[:, span] = wave.voltage()[0] * clock.peak + offset
    return Record(out, None, fs, f0, "overlay", timeline.events, {})
