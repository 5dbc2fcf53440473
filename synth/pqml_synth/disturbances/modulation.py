"""Disturbances of the fundamental itself: flicker, imbalance and frequency variation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pqml_synth.disturbances.base import Disturbance
from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.ranges import ConfigError, Range, highest, require_choice
from pqml_synth.truth import EventArrays, Parameters
from pqml_synth.wave import PHASE_SHIFTS, Wave, column, oscillator


@dataclass(frozen=True, kw_only=True)
class Flicker(Disturbance):
    magnitude: Range  # amplitude of the modulating sine, per unit
    frequency: Range  # Hz
    acts_on: str = "wave"  # or "disturbance": modulate only what earlier disturbances added

    LIMITS: ClassVar = {"magnitude": (0, 1), "frequency": (0, np.inf)}

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice(self.acts_on, ("wave", "disturbance"), "acts_on")

    def check(self, grid: Grid) -> None:
        super().check(grid)
        grid.require_band(grid.f0 + highest(self.frequency), "its upper sideband")

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        return super().draw(draws, grid) | {"angle": draws.angle("angle")}

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        tone = oscillator(event.parameters["frequency"], event.parameters["angle"], wave.t).imag
        factor = 1 + self.gate(wave, event) * column(event.parameters["magnitude"]) * tone
        if self.acts_on == "wave":
            wave.multiply(factor)
        else:
            wave.envelope = 1 + (wave.envelope - 1) * factor
            wave.rest = wave.background + (wave.rest - wave.background) * factor


@dataclass(frozen=True, kw_only=True)
class Imbalance(Disturbance):
    magnitude: Range  # negative over positive sequence

    LIMITS: ClassVar = {"magnitude": (0, 1)}

    def check(self, grid: Grid) -> None:
        super().check(grid)
        if grid.phases != 3:
            raise ConfigError("imbalance needs phases=3")

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        return super().draw(draws, grid) | {"angle": draws.angle("angle")}

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        negative = column(event.parameters["magnitude"] * np.exp(1j * np.radians(event.parameters["angle"])))
        relative = (PHASE_SHIFTS.conj() / PHASE_SHIFTS)[:, None]
        wave.envelope = wave.envelope * (1 + self.gate(wave, event) * negative * relative)


@dataclass(frozen=True, kw_only=True)
class FrequencyVariation(Disturbance):
    """The frequency moves by `deviation` with a continuous angle, so the waveform has no transition."""

    deviation: Range  # Hz
    sign: Range = ("any", -1, 1)

    LIMITS: ClassVar = {"deviation": (0, 5), "sign": (-1, 1)}

    def transitions(self, event: EventArrays) -> list[np.ndarray]:
        return []

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        """The carrier does the work, since the harmonics must follow the frequency too."""
