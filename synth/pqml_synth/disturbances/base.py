"""What every disturbance shares: when it happens, and on which phases."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.ranges import ConfigError, Range, highest, lowest, require_options, require_range
from pqml_synth.truth import EventArrays, Parameters
from pqml_synth.wave import Wave, column

PHASE_SETS = ("abc", "a", "b", "c", "ab", "bc", "ca")


@dataclass(frozen=True, kw_only=True)
class Disturbance:
    """A kind of disturbance with its ranges. Without `cycles`, `seconds` or `start` it fills the record."""

    cycles: Range = None  # length, in nominal cycles
    seconds: Range = None  # or in seconds
    start: Range = None  # seconds; by default anywhere that fits
    point_on_wave: Range = None  # degrees of phase a's sine at the start; by default as it falls
    within: bool = False  # happen inside the disturbance before it in the class
    phases: Range = "abc"

    # Numeric parameters to draw, with the limits of what makes sense.
    LIMITS: ClassVar[dict[str, tuple[float, float]]] = {}
    ALWAYS_STARTS: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.cycles is not None and self.seconds is not None:
            raise ConfigError("give the length as cycles or as seconds, and set the other to null")
        for name in ("cycles", "seconds", "start", "point_on_wave"):
            if getattr(self, name) is not None:
                require_range(getattr(self, name), name, 0)
        require_options(self.phases, "phases", PHASE_SETS)
        for name, (low, high) in self.LIMITS.items():
            require_range(getattr(self, name), name, low, high)

    @property
    def is_cut(self) -> bool:
        """Whether it is switched off, as opposed to lasting or dying away."""
        return self.cycles is not None or self.seconds is not None

    @property
    def is_steady(self) -> bool:
        return not (self.is_cut or self.ALWAYS_STARTS or self.within or self.start is not None)

    def length_limits(self, f0: float) -> tuple[float, float]:
        """The least and most seconds of record that it needs."""
        if self.cycles is not None:
            return lowest(self.cycles) / f0, highest(self.cycles) / f0
        if self.seconds is not None:
            return lowest(self.seconds), highest(self.seconds)
        return 0.0, 0.0

    def check(self, grid: Grid) -> None:
        """Refuse ranges that the sample rate cannot hold."""
        if self.is_cut and self.length_limits(grid.f0)[0] < 1 / grid.fs:
            raise ConfigError(f"it can be shorter than one sample at fs={grid.fs:g}. Lengthen it or raise fs")

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        parameters = {name: draws.value(name, getattr(self, name)) for name in self.LIMITS}
        parameters["phases"] = draws.value("phases", self.phases if grid.phases == 3 else "a")
        return parameters

    def length(self, draws: Draws, parameters: Parameters, grid: Grid) -> np.ndarray:
        """Seconds; infinite for one that never ends."""
        if self.cycles is not None:
            return draws.value("length", self.cycles) / grid.f0
        if self.seconds is not None:
            return draws.value("length", self.seconds).astype(float)
        return np.full(len(draws), np.inf)

    def transitions(self, event: EventArrays) -> list[np.ndarray]:
        return [event.start, event.end]

    def reach(self, event: EventArrays) -> np.ndarray:
        """The time after which it no longer touches the waveform."""
        return event.end

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        raise NotImplementedError

    def gate(self, wave: Wave, event: EventArrays) -> np.ndarray:
        """True where the disturbance acts."""
        if self.is_steady:
            return phase_mask(wave, event)
        return between(wave, event.start, event.end) & phase_mask(wave, event)


def between(wave: Wave, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return (wave.t >= column(start)) & (wave.t < column(end))


def phase_mask(wave: Wave, event: EventArrays) -> np.ndarray:
    if wave.rotor.shape[1] == 1:
        return np.ones((1, 1, 1), bool)
    return np.array([[[phase in chosen] for phase in "abc"] for chosen in event.parameters["phases"]])
