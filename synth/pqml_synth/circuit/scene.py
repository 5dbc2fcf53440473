"""Records from the feeder: the supply becomes its emf, and each record's circuit is solved."""

import math

import numpy as np

from pqml_synth.circuit.causes import Cause
from pqml_synth.circuit.feeder import Circuit, Feeder
from pqml_synth.draws import Draws
from pqml_synth.recipe import Recipe
from pqml_synth.scene import Scene, Setting
from pqml_synth.supply import harmonic_orders
from pqml_synth.truth import EventArrays, Parameters, row_of
from pqml_synth.wave import column

_SOLVER_RATE = 25_000  # Hz; the trapezoidal rule then lowers a 1 kHz ring by 0.5 %
_RUN_UP_CYCLES = 1


def solver_step(fs: float) -> float:
    return 1 / (fs * max(math.ceil(_SOLVER_RATE / fs), 3))


class FeederScene(Scene):
    def __init__(self, setting: Setting, feeder: Feeder, draws: Draws) -> None:
        super().__init__(setting, draws)
        self.feeder = feeder.draw(draws.child("feeder"))

    @property
    def nuisance(self) -> Parameters:
        return super().nuisance | self.feeder

    def solve(self, recipe: Recipe, events: list[EventArrays]) -> tuple[np.ndarray, np.ndarray]:
        """Voltage and current at the monitor. The events' times become those at which the switches really acted."""
        grid, instrument = self.setting.grid, self.setting.instrument
        fine = round(1 / (grid.fs * grid.solver_step))
        early = instrument.settling_samples + math.ceil(_RUN_UP_CYCLES * grid.fs / grid.f0)
        t = np.arange(-early * fine, grid.samples * fine) * grid.solver_step
        wave = self.carrier.wave(t, self.draws.child("line"))
        recipe.apply(wave, events)
        emf = wave.voltage()
        causes = [(entry.disturbance, event) for entry, event in zip(recipe.entries, events, strict=True)]
        causes = [(cause, event) for cause, event in causes if isinstance(cause, Cause)]
        solved = [self._solve_one(row, t, emf[row], wave.rotor[row, :, 0], causes) for row in range(len(emf))]
        voltage, current = instrument.sample(np.swapaxes(solved, 0, 1), fine)[..., early:]
        peak, base = self.carrier.peak, self.load["current"]
        voltage = self.recorder.voltage(voltage * column(peak), peak, self.setting.supply.peak)
        return voltage, self.recorder.current(current * column(base), base)

    def _solve_one(self, row: int, t: np.ndarray, emf: np.ndarray, rotor: np.ndarray, causes: list) -> np.ndarray:
        p = row_of(self.nuisance, row)
        circuit = Circuit(p, self.setting.grid.f0)
        watched = [
            cause.connect(circuit, row_of(event.parameters, row), event.start[row], event.end[row])
            for cause, event in causes
        ]
        phasors = {p["frequency"]: rotor} | {
            order * p["frequency"]: p[f"h{order}"] * np.exp(1j * np.radians(p[f"h{order}_angle"])) * rotor**order
            for order in harmonic_orders(self.setting.supply.harmonics)
        }
        voltage, current, finished = circuit.network.solve(t, emf, phasors, circuit.busbar, circuit.monitored)
        for (cause, event), branches in zip(causes, watched, strict=True):
            event.start[row], event.end[row], event.transitions[1][row] = cause.settle(
                event.start[row], finished[branches]
            )
        # The regulator holds the busbar at the drawn level, so that the level says nothing about the load.
        cycle = slice(1, 1 + round(1 / (p["frequency"] * (t[1] - t[0]))))
        return np.array([voltage, current]) * np.sqrt(np.sum(emf[:, cycle] ** 2) / np.sum(voltage[:, cycle] ** 2))
