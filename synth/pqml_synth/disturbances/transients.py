"""Oscillatory and impulsive transients."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pqml_synth.disturbances.base import Disturbance, phase_mask
from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.ranges import ConfigError, Range, highest, lowest
from pqml_synth.truth import EventArrays, Parameters
from pqml_synth.wave import Wave, column

_LENGTH_IN_DECAYS = 3  # an uncut transient "ends" at 5 % of its size, though its tail is still drawn
_REACH_IN_DECAYS = 36  # where the tail falls below the resolution of a float


@dataclass(frozen=True, kw_only=True)
class Transient(Disturbance):
    magnitude: Range  # per unit of the healthy peak
    decay: Range  # time constant, seconds
    sign: Range = ("any", -1, 1)

    ALWAYS_STARTS: ClassVar = True

    def length_limits(self, f0: float) -> tuple[float, float]:
        if self.is_cut:
            return super().length_limits(f0)
        return _LENGTH_IN_DECAYS * lowest(self.decay), _LENGTH_IN_DECAYS * highest(self.decay)

    def length(self, draws: Draws, parameters: Parameters, grid: Grid) -> np.ndarray:
        if self.is_cut:
            return super().length(draws, parameters, grid)
        return _LENGTH_IN_DECAYS * parameters["decay"]

    def check(self, grid: Grid) -> None:
        super().check(grid)
        if lowest(self.decay) < 0.5 / grid.fs:
            raise ConfigError(
                f"a decay of {lowest(self.decay):g} s can fall between two samples at fs={grid.fs:g}. "
                f"Raise fs to {0.5 / lowest(self.decay):g} or lengthen the decay"
            )

    def transitions(self, event: EventArrays) -> list[np.ndarray]:
        return [event.start, event.end] if self.is_cut else [event.start]

    def reach(self, event: EventArrays) -> np.ndarray:
        return event.end if self.is_cut else event.start + _REACH_IN_DECAYS * event.parameters["decay"]

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        rows, samples = np.nonzero((wave.t >= event.start[:, None]) & (wave.t < self.reach(event)[:, None]))
        signal = np.zeros((len(event.start), 1, len(wave.t)))
        signal[rows, 0, samples] = self.shape(wave.t[samples] - event.start[rows], event.parameters, rows)
        size = event.parameters["magnitude"] * event.parameters["sign"]
        wave.add(signal * (column(size) * phase_mask(wave, event)))

    def shape(self, elapsed: np.ndarray, parameters: Parameters, rows: np.ndarray) -> np.ndarray:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Oscillation(Transient):
    frequency: Range  # Hz
    angle: Range = 0.0  # degrees of the ringing sine at its start

    LIMITS: ClassVar = {
        "magnitude": (0, 10),
        "decay": (1e-9, 10),
        "sign": (-1, 1),
        "frequency": (1, np.inf),
        "angle": (-360, 360),
    }

    def check(self, grid: Grid) -> None:
        grid.require_band(highest(self.frequency), "its frequency")
        super().check(grid)

    def shape(self, elapsed: np.ndarray, parameters: Parameters, rows: np.ndarray) -> np.ndarray:
        angle = 2 * np.pi * parameters["frequency"][rows] * elapsed + np.radians(parameters["angle"])[rows]
        return np.exp(-elapsed / parameters["decay"][rows]) * np.sin(angle)


@dataclass(frozen=True, kw_only=True)
class Impulse(Transient):
    """A double exponential whose peak is `magnitude`."""

    rise: Range = 0.0  # time constant, seconds

    LIMITS: ClassVar = {"magnitude": (0, 10), "decay": (1e-9, 10), "sign": (-1, 1), "rise": (0, 10)}

    def __post_init__(self) -> None:
        super().__post_init__()
        if highest(self.rise) >= lowest(self.decay):
            raise ConfigError("rise must always be shorter than decay")

    def shape(self, elapsed: np.ndarray, parameters: Parameters, rows: np.ndarray) -> np.ndarray:
        decay = parameters["decay"]
        rise = np.maximum(parameters["rise"], 1e-12 * decay)
        crest = np.log(decay / rise) * decay * rise / (decay - rise)
        peak = np.exp(-crest / decay) - np.exp(-crest / rise)
        return (np.exp(-elapsed / decay[rows]) - np.exp(-elapsed / rise[rows])) / peak[rows]
