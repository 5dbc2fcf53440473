"""Changes of the rms value: sags, swells, interruptions, their long-lasting kin, and steps."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pqml_synth.disturbances.base import Disturbance, between, phase_mask
from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.ranges import ConfigError, Range, require_choice, require_options
from pqml_synth.truth import EventArrays, Parameters
from pqml_synth.wave import PHASE_SHIFTS, Wave, column

# Bollen's ABC classification, for the characteristic voltage V and a healthy voltage of 1. The special
# phase is a0 + a1 V, and the other two are -(r0 + r1 V) / 2 -+ j (sqrt(3) / 2) (q0 + q1 V).
#            a0     a1     r0     r1     q0     q1
SAG_TYPES = {
    "A": (0, 1, 0, 1, 0, 1),
    "B": (0, 1, 1, 0, 1, 0),
    "C": (1, 0, 1, 0, 0, 1),
    "D": (0, 1, 0, 1, 1, 0),
    "E": (1, 0, 0, 1, 0, 1),
    "F": (0, 1, 0, 1, 2 / 3, 1 / 3),
    "G": (2 / 3, 1 / 3, 2 / 3, 1 / 3, 0, 1),
}


@dataclass(frozen=True, kw_only=True)
class Variation(Disturbance):
    magnitude: Range  # per unit of the healthy level; with a `type`, the characteristic voltage
    jump: Range = 0.0  # phase-angle jump, degrees
    type: Range = None  # A to G
    special_phase: Range = ("any", "a", "b", "c")  # the phase about which a `type` is symmetric
    stages: int = 1  # each stage draws its own magnitude, jump and type
    acts_on: str = "wave"  # or "supply": add the change to earlier disturbances instead of scaling them

    LIMITS: ClassVar = {"magnitude": (0, 10), "jump": (-180, 180)}
    ALWAYS_STARTS: ClassVar = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice(self.acts_on, ("wave", "supply"), "acts_on")
        require_choice(self.stages, range(1, 6), "number of stages")
        require_options(self.special_phase, "special_phase", ("a", "b", "c"))
        if self.type is not None:
            require_options(self.type, "type", SAG_TYPES)
            if self.phases != "abc":
                raise ConfigError("a type sets all three phases: use special_phase instead of phases")
        if self.stages > 1 and not self.is_cut:
            raise ConfigError("stages need a length: set cycles or seconds")

    def check(self, grid: Grid) -> None:
        super().check(grid)
        if self.type is not None and grid.phases != 3:
            raise ConfigError("sag types need phases=3. Set its type to null for one phase")

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        parameters = super().draw(draws, grid)
        if self.type is not None:
            parameters["special_phase"] = draws.value("special_phase", self.special_phase)
        for stage, suffix in enumerate(self._suffixes):
            for name in ("magnitude", "jump", "type") if self.type is not None else ("magnitude", "jump"):
                parameters[name + suffix] = draws.value(name + suffix, getattr(self, name))
            if stage:
                jitter = draws.value("begins" + suffix, (-0.25, 0.25))
                parameters["begins" + suffix] = (stage + jitter) / self.stages  # fraction of the length
        if self.type is not None:
            gains = np.abs([self._gains(parameters, suffix) for suffix in self._suffixes])
            parameters["lowest_rms"] = gains.min(axis=(0, 2))
        return parameters

    def transitions(self, event: EventArrays) -> list[np.ndarray]:
        length = event.end - event.start
        inner = [event.start + length * event.parameters["begins" + suffix] for suffix in self._suffixes[1:]]
        return [event.start, *inner, event.end]

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        edges, mask = self.transitions(event), phase_mask(wave, event)
        gain = np.ones((1, 1, 1))
        for stage, suffix in enumerate(self._suffixes):
            inside = between(wave, edges[stage], edges[stage + 1]) & mask
            gain = np.where(inside, self._gains(event.parameters, suffix)[:, :, None], gain)
        if self.acts_on == "wave":
            wave.multiply(gain)
        else:
            wave.envelope = wave.envelope + (gain - 1)
            wave.add((np.abs(gain) - 1) * wave.background)

    @property
    def _suffixes(self) -> list[str]:
        return ["", *(f"_{stage}" for stage in range(2, self.stages + 1))]

    def _gains(self, parameters: Parameters, suffix: str) -> np.ndarray:
        """Each phase's phasor over its healthy one, (records, 1 or 3)."""
        voltage = parameters["magnitude" + suffix].astype(float)
        if self.jump != 0:
            voltage = voltage * np.exp(1j * np.radians(parameters["jump" + suffix]))
        if self.type is None:
            return voltage[:, None]
        a0, a1, r0, r1, q0, q1 = np.array([SAG_TYPES[name] for name in parameters["type" + suffix]]).T
        along, across = -(r0 + r1 * voltage) / 2, 0.5j * np.sqrt(3) * (q0 + q1 * voltage)
        gains = np.column_stack([a0 + a1 * voltage, along - across, along + across]) / PHASE_SHIFTS
        special = np.array(["abc".index(phase) for phase in parameters["special_phase"]])
        return np.take_along_axis(gains, (np.arange(3) - special[:, None]) % 3, axis=1)


@dataclass(frozen=True, kw_only=True)
class Step(Disturbance):
    """A small change of the rms value that stays."""

    size: Range  # fraction of the level before it
    sign: Range = ("any", -1, 1)

    LIMITS: ClassVar = {"size": (0, 1), "sign": (-1, 1)}
    ALWAYS_STARTS: ClassVar = True

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        parameters = super().draw(draws, grid)
        return parameters | {"change": parameters["size"] * parameters["sign"]}

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        wave.multiply(1 + column(event.parameters["change"]) * self.gate(wave, event))
