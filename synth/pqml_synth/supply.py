"""The healthy supply. Its parameters are nuisances: they are drawn alike in every class."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.ranges import ConfigError, Range, highest, require_number, require_range
from pqml_synth.truth import Parameters
from pqml_synth.wave import PHASE_SHIFTS, Wave, harmonic_sum, oscillator

# Incommensurate periods, in units of `drift_period`, so that the drift never repeats.
_DRIFT_PERIODS = np.array([1.0, 0.4142, 0.1716])
_DRIFT_WEIGHTS = np.array([0.6, 0.3, 0.1])


@dataclass(frozen=True)
class Supply:
    peak: float = 1.0  # nominal peak voltage, in the output's unit
    level: Range = 1.0  # healthy voltage over nominal
    frequency_offset: Range = 0.0  # Hz
    angle: Range = (0.0, 360.0)  # degrees of phase a's sine at the first sample
    harmonics: Mapping[str, Range] | None = None  # h5: per unit of the fundamental
    drift: Range = 0.0  # Hz; the largest excursion of the frequency
    drift_period: float = 60.0  # seconds

    def __post_init__(self) -> None:
        require_number(self.peak, "peak", 1e-12)
        require_range(self.level, "level", 1e-6)
        require_range(self.frequency_offset, "frequency_offset", -10, 10)
        require_range(self.angle, "angle")
        require_range(self.drift, "drift", 0, 5)
        require_number(self.drift_period, "drift_period", 0.1)
        harmonic_orders(self.harmonics)

    def highest_frequency(self, f0: float) -> float:
        return f0 + highest(self.frequency_offset) + highest(self.drift)

    def check(self, grid: Grid) -> None:
        check_harmonics(self.harmonics, grid, "supply.harmonics")

    def draw(self, draws: Draws, grid: Grid) -> "Carrier":
        parameters = {
            "level": draws.value("level", self.level),
            "frequency": grid.f0 + draws.value("frequency_offset", self.frequency_offset),
            "angle": draws.value("angle", self.angle),
            **draw_harmonics(self.harmonics, draws),
        }
        if highest(self.drift) > 0:
            parameters["drift"] = draws.value("drift", self.drift)
            parameters |= {f"drift_angle_{k}": draws.angle(f"drift {k}") for k in range(len(_DRIFT_PERIODS))}
        return Carrier(self, grid.phases, parameters)


@dataclass
class Carrier:
    """The supply as drawn for several records."""

    supply: Supply
    phases: int
    parameters: Parameters
    detunings: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = field(default_factory=list)  # start, end, Hz

    @property
    def frequency(self) -> np.ndarray:
        return self.parameters["frequency"]

    @property
    def peak(self) -> np.ndarray:
        return self.supply.peak * self.parameters["level"]

    def angle_at(self, times: np.ndarray) -> np.ndarray:
        """Degrees of phase a's fundamental at one instant a record."""
        turns = self.frequency * times + self._extra_turns(times[:, None])[:, 0]
        return (self.parameters["angle"] + 360 * turns) % 360

    def detune(self, start: np.ndarray, end: np.ndarray, hertz: np.ndarray) -> None:
        self.detunings.append((start, end, hertz))

    def wave(self, t: np.ndarray, draws: Draws) -> Wave:
        rotor = oscillator(self.frequency, self.parameters["angle"], t)
        if self.detunings or "drift" in self.parameters:
            rotor = rotor * np.exp(2j * np.pi * self._extra_turns(t[None, :]))[:, None, :]
        if self.phases == 3:
            rotor = rotor * PHASE_SHIFTS[:, None]
        background = harmonic_sum(rotor, self.parameters, harmonic_orders(self.supply.harmonics))
        return Wave.healthy(t, rotor, background, draws)

    def _extra_turns(self, t: np.ndarray) -> np.ndarray:
        """The integral of the frequency's departures, in closed form so that any stretch can be made alone."""
        turns = np.zeros((len(self.frequency), t.shape[1]))
        for start, end, hertz in self.detunings:
            turns += hertz[:, None] * (np.clip(t, start[:, None], end[:, None]) - np.maximum(start, 0)[:, None])
        if "drift" in self.parameters:
            for k, (period, weight) in enumerate(zip(_DRIFT_PERIODS, _DRIFT_WEIGHTS, strict=True)):
                omega = 2 * np.pi / (period * self.supply.drift_period)
                angle = np.radians(self.parameters[f"drift_angle_{k}"])[:, None]
                size = weight * self.parameters["drift"][:, None] / omega
                turns += size * (np.sin(omega * t + angle) - np.sin(angle))
        return turns


def harmonic_orders(harmonics: Mapping[str, Range] | None) -> list[int]:
    """The orders that a mapping such as ``{h5: [0, 0.03]}`` switches on."""
    if not isinstance(harmonics, Mapping | None):
        raise ConfigError(f"harmonics must be a mapping such as {{h5: [0, 0.03]}}, not {harmonics!r}")
    orders = []
    for key, spec in (harmonics or {}).items():
        if not re.fullmatch(r"h([2-9]|[1-9]\d+)", str(key)):
            raise ConfigError(f"harmonics are named h2, h3 and so on, not {key!r}")
        if spec is not None:
            require_range(spec, key, 0)
            if highest(spec) > 0:
                orders.append(int(key[1:]))
    return orders


def check_harmonics(harmonics: Mapping[str, Range] | None, grid: Grid, where: str) -> None:
    for order in harmonic_orders(harmonics):
        grid.require_order(order, f"{where}.h{order}")


def draw_harmonics(harmonics: Mapping[str, Range] | None, draws: Draws) -> Parameters:
    parameters = {}
    for order in harmonic_orders(harmonics):
        parameters[f"h{order}"] = draws.value(f"h{order}", (harmonics or {})[f"h{order}"])
        parameters[f"h{order}_angle"] = draws.angle(f"h{order}_angle")
    return parameters
