"""Turns a supply and what disturbs it into the samples that a recorder would store."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.instrument import Instrument, NoiseLevel, Recorder
from pqml_synth.load import SETTLING_CYCLES, Load, load_current
from pqml_synth.supply import Supply
from pqml_synth.truth import Parameters
from pqml_synth.wave import Wave, column


@dataclass(frozen=True)
class Setting:
    """All the ranges that do not depend on the class."""

    grid: Grid
    supply: Supply
    load: Load | None
    instrument: Instrument
    noise: NoiseLevel


class Scene:
    """A setting as drawn for several records."""

    def __init__(self, setting: Setting, draws: Draws) -> None:
        self.setting, self.draws = setting, draws
        self.carrier = setting.supply.draw(draws.child("supply"), setting.grid)
        self.load = {} if setting.load is None else setting.load.draw(draws.child("load"))
        self.recorder = Recorder(setting.instrument, setting.noise, draws.child("recorder"), setting.grid.fs)

    @property
    def nuisance(self) -> Parameters:
        return self.carrier.parameters | self.load | self.recorder.parameters

    def render(self, first: int, samples: int, disturb: Callable[[Wave], None]) -> tuple[np.ndarray, np.ndarray | None]:
        """Voltage and current for `samples` samples from sample `first` on."""
        grid, instrument = self.setting.grid, self.setting.instrument
        # Filters start early, so that they have settled by the first sample.
        early = instrument.settling_samples + (math.ceil(SETTLING_CYCLES * grid.fs / grid.f0) if self.load else 0)
        fine = instrument.oversampling
        t = np.arange((first - early) * fine, (first + samples) * fine) / (grid.fs * fine)
        wave = self.carrier.wave(t, self.draws.child(f"line {first}"))
        disturb(wave)
        per_unit, peak = wave.voltage(), self.carrier.peak
        voltage = instrument.sample(per_unit, fine)[..., early:] * column(peak)
        voltage = self.recorder.voltage(voltage, peak, self.setting.supply.peak, first)
        if not self.load:
            return voltage, None
        current = load_current(per_unit, self.load, self.carrier.frequency, grid.fs * fine)
        current = instrument.sample(current, fine)[..., early:]
        return voltage, self.recorder.current(current, self.load["current"], first)
