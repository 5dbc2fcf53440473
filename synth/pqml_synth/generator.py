"""Labelled records, each a function of the seed and its index alone."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pqml_synth.circuit.feeder import Feeder
from pqml_synth.circuit.scene import FeederScene, solver_step
from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.instrument import Instrument, NoiseLevel
from pqml_synth.kinds import make_disturbance
from pqml_synth.load import Load
from pqml_synth.ranges import ConfigError, Range, build, require_choice, require_number
from pqml_synth.recipe import Recipe
from pqml_synth.scene import Scene, Setting
from pqml_synth.supply import Supply
from pqml_synth.truth import Batch, Part, Record

_SAMPLES_AT_ONCE = 2**17  # enough to spread Python's overhead, and few enough to stay in the cache


class Generator:
    """Draws records of the given classes. The keys are those of a ``data`` config; see docs/generator.md."""

    def __init__(
        self,
        *,
        fs: float,
        duration: float,
        classes: Sequence[str],
        disturbances: Mapping[str, Any] | None = None,
        f0: float = 50.0,
        phases: int = 1,
        seed: int = 0,
        weights: Mapping[str, float] | None = None,
        snr_db: Range = None,
        noise: str = "gaussian",
        lead_cycles: float = 0.0,
        tail_cycles: float = 0.0,
        supply: Mapping[str, Any] | None = None,
        currents: bool = False,
        load: Mapping[str, Any] | None = None,
        instrument: Mapping[str, Any] | None = None,
        feeder: Mapping[str, Any] | None = None,
    ) -> None:
        if isinstance(classes, str) or not classes or len(set(classes)) < len(classes):
            raise ConfigError(f"classes must be a list of different names, such as [normal,sag], not {classes!r}")
        self.seed, self.classes = seed, tuple(classes)
        self._setting = make_setting(
            Grid(fs, f0, duration, phases, lead_cycles, tail_cycles),
            supply,
            build(Load, load, "load") if currents or feeder is not None else None,
            instrument,
            NoiseLevel(snr_db, noise),
        )
        self._currents, self._feeder = currents, None if feeder is None else build(Feeder, feeder, "feeder")
        if self._feeder is not None:
            if phases != 3:
                raise ConfigError("the feeder has three phases: set phases=3")
            self._setting = replace(self._setting, grid=replace(self._setting.grid, solver_step=solver_step(fs)))
            self._feeder.check(self._setting.grid)
        for name, ranges in (disturbances or {}).items():  # a mistyped entry is an error even if no class uses it
            make_disturbance(name, ranges)
        self._recipes = [Recipe.parse(label, disturbances or {}, self._setting.grid) for label in self.classes]
        self._shares = None if weights is None else _cumulative_shares(weights, self.classes)

    def record(self, index: int) -> Record:
        return self.batch([index])[0]

    def batch(self, indices: int | Iterable[int]) -> Batch:
        """The records with these indices, or the first so many. Classes take turns unless they have weights."""
        wanted = np.arange(indices) if isinstance(indices, int | np.integer) else np.fromiter(indices, np.int64)
        if (wanted < 0).any():
            raise ConfigError("record indices start at 0")
        grid = self._setting.grid
        classes = self._class_of(wanted)
        voltage = np.empty((len(wanted), grid.phases, grid.samples))
        current = np.empty_like(voltage) if self._currents else None
        truth: list[Any] = [None] * len(wanted)
        at_once = max(1, _SAMPLES_AT_ONCE // (grid.phases * grid.samples * self._setting.instrument.oversampling))
        for number in np.unique(classes):
            members = np.flatnonzero(classes == number)
            for first in range(0, len(members), at_once):
                rows = members[first : first + at_once]
                part = self._make(number, Draws.for_records(self.seed, wanted[rows]))
                voltage[rows] = part.voltage
                if current is not None:
                    current[rows] = part.current
                for position, row in enumerate(rows.tolist()):
                    truth[row] = (part.events, part.nuisance, position)
        return Batch(voltage, current, grid.fs, grid.f0, np.array(self.classes)[classes], truth)

    def _class_of(self, indices: np.ndarray) -> np.ndarray:
        if self._shares is None:
            return indices % len(self.classes)
        return np.searchsorted(self._shares, Draws.for_records(self.seed, indices).uniform("class"), "right")

    def _make(self, number: int, draws: Draws) -> Part:
        recipe, samples = self._recipes[number], self._setting.grid.samples
        scene = Scene(self._setting, draws) if self._feeder is None else FeederScene(self._setting, self._feeder, draws)
        events = recipe.draw(draws.child("events"), scene.carrier)
        if isinstance(scene, FeederScene):
            return Part(*scene.solve(recipe, events), events, scene.nuisance)
        return Part(*scene.render(0, samples, lambda wave: recipe.apply(wave, events)), events, scene.nuisance)


def make_setting(
    grid: Grid,
    supply: Mapping[str, Any] | None,
    load: Load | None,
    instrument: Mapping[str, Any] | None,
    noise: NoiseLevel,
) -> Setting:
    source = build(Supply, supply, "supply")
    grid = replace(grid, highest_frequency=source.highest_frequency(grid.f0))
    source.check(grid)
    return Setting(grid, source, load, build(Instrument, instrument, "instrument"), noise)


def _cumulative_shares(weights: Mapping[str, float], classes: Sequence[str]) -> np.ndarray:
    if not isinstance(weights, Mapping):
        raise ConfigError(f"weights must map class names to numbers, not {weights!r}")
    for label, weight in weights.items():
        require_choice(label, classes, "class in weights")
        require_number(weight, f"weights.{label}", 0)
    total = np.cumsum([weights.get(label, 1.0) for label in classes])
    if total[-1] == 0:
        raise ConfigError("at least one weight must be above zero")
    return total / total[-1]
