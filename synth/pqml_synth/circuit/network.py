"""A network of series R-L-C branches and switches, and its steady state."""

import math
from dataclasses import dataclass, field

import numpy as np

from pqml_synth.circuit import solver

GROUND = 0


@dataclass
class Network:
    """Impedances are per unit at the nominal frequency, and times are seconds."""

    f0: float
    nodes: int = 1
    branches: list[list[float]] = field(default_factory=list)  # rows of solver.COLUMNS
    motors: list[list[float]] = field(default_factory=list)  # first branch, Rs, Rr, inertia H, rating

    def node(self) -> int:
        self.nodes += 1
        return self.nodes - 1

    def bus(self) -> list[int]:
        return [self.node() for _ in range(3)]

    def branch(
        self,
        start: int,
        end: int,
        resistance: float = 0.0,
        reactance: float = 0.0,
        susceptance: float = math.inf,
        *,
        source: int = -1,
        closes: float = -math.inf,
        opens: float = math.inf,
        knee: float = 0.0,
        flux: float = 0.0,
    ) -> int:
        """Add a branch and return its number.

        `source` puts that phase's emf in series. A switch `opens` at the first current zero from that time on.
        With a `knee` the branch is an iron core, which starts with `flux` and conducts only while saturated.
        """
        omega = 2 * math.pi * self.f0
        values = resistance, reactance / omega, omega / susceptance
        self.branches.append([start, end, *values, source, closes, opens, knee / omega, flux / omega])
        return len(self.branches) - 1

    def solve(
        self, t: np.ndarray, emf: np.ndarray, phasors: dict[float, np.ndarray], nodes: list[int], branches: list[int]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The voltages of `nodes`, the currents of `branches`, and the time at which each branch opened or, for
        a motor, came up to speed.

        It starts in the steady state of the emf's `phasors`: complex amplitudes of a sine at t[0], by frequency.
        """
        table, step = np.array(self.branches).T.copy(), t[1] - t[0]
        state = sum(self._steady_state(table, step, hertz, amplitudes) for hertz, amplitudes in phasors.items())
        motors = np.array(self.motors, float).reshape(-1, 5)
        probes = np.array(nodes), np.array(branches)
        return solver.simulate(
            table, np.asarray(state), motors, self.nodes, np.ascontiguousarray(emf), t[0], step, *probes
        )

    def _steady_state(self, table: np.ndarray, step: float, hertz: float, amplitudes: np.ndarray) -> np.ndarray:
        """Each branch's current, inductor voltage and capacitor voltage."""
        start, end, resistance, inductance, elastance, source, closes = table[:7]
        s = 2j / step * np.tan(np.pi * hertz * step)  # what the trapezoidal rule makes of j omega
        admittance = (closes == -math.inf) / (resistance + s * inductance + elastance / s)
        incidence = np.zeros((len(start), self.nodes))
        incidence[np.arange(len(start)), start.astype(int)] = 1
        incidence[np.arange(len(start)), end.astype(int)] = -1
        incidence, emf = incidence[:, 1:], np.append(amplitudes, 0)[source.astype(int)]
        matrix = (incidence.T * admittance) @ incidence + solver.LEAKAGE * np.eye(self.nodes - 1)
        current = admittance * (incidence @ np.linalg.solve(matrix, -incidence.T @ (admittance * emf)) + emf)
        return np.array([current, s * inductance * current, elastance / s * current]).imag
