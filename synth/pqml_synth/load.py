"""The current that a generated voltage drives through a resistance and an inductance in series."""

from dataclasses import dataclass

import numpy as np

from pqml_synth._jit import jit
from pqml_synth.draws import Draws
from pqml_synth.ranges import Range, require_range
from pqml_synth.truth import Parameters


@dataclass(frozen=True)
class Load:
    current: Range = 1.0  # healthy peak current
    power_factor: Range = (0.85, 0.98)  # lagging

    def __post_init__(self) -> None:
        require_range(self.current, "current", 1e-12)
        require_range(self.power_factor, "power_factor", 0.5, 0.9999)

    def draw(self, draws: Draws) -> Parameters:
        return {name: draws.value(name, getattr(self, name)) for name in ("current", "power_factor")}


SETTLING_CYCLES = 5  # 18 time constants at the lowest power factor


def load_current(voltage: np.ndarray, parameters: Parameters, frequency: np.ndarray, fs: float) -> np.ndarray:
    """Solve L di/dt + R i = v from rest, for `voltage` in per unit of its healthy peak."""
    resistance = parameters["power_factor"] / parameters["current"]
    reactance = np.sqrt(1 - parameters["power_factor"] ** 2) / parameters["current"]
    # The trapezoidal rule, warped to be exact at the fundamental.
    return _integrate(np.ascontiguousarray(voltage), resistance, reactance / np.tan(np.pi * frequency / fs))


@jit
def _integrate(voltage: np.ndarray, resistance: np.ndarray, companion: np.ndarray) -> np.ndarray:
    current = np.zeros(voltage.shape)
    for record in range(voltage.shape[0]):
        r, z = resistance[record], companion[record]
        for phase in range(voltage.shape[1]):
            v, i = voltage[record, phase], current[record, phase]
            for n in range(1, len(v)):
                i[n] = (v[n] + v[n - 1] + (z - r) * i[n - 1]) / (z + r)
    return current
