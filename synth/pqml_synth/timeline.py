"""Events one after another along a long waveform."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pqml_synth.disturbances.variations import Step
from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.ranges import ConfigError, Range, require_number, require_range
from pqml_synth.recipe import Clock, Recipe
from pqml_synth.truth import Event, EventArrays
from pqml_synth.wave import Wave

_LEVEL_BAND = 0.05  # steps turn back rather than take the level further than this from where it began


class Timeline:
    """Draws events of the `classes`, at the given `times` or a `gap` apart, for as long as they fit."""

    def __init__(
        self,
        classes: Sequence[str],
        disturbances: Mapping[str, Any],
        grid: Grid,
        clock: Clock,
        seed: int,
        gap: Range,
        times: Sequence[float] | None,
    ) -> None:
        require_range(gap, "gap", 1 / grid.f0)
        if isinstance(classes, str) or (times and not classes):
            raise ConfigError(f"classes must be a list of names, such as [rms_step,sag], not {classes!r}")
        for time in times or []:
            require_number(time, "each of times", 0, grid.duration)
        from_origin = {
            name: ranges if ranges.get("within") else {"start": 0, **ranges} for name, ranges in disturbances.items()
        }
        recipes = [Recipe.parse(label, from_origin, grid) for label in classes]
        for entry in (entry for recipe in recipes for entry in recipe.entries):
            may_last = isinstance(entry.disturbance, Step) and entry.disturbance.phases == "abc"
            if entry.disturbance.length_limits(grid.f0)[1] == 0 and not may_last:
                raise ConfigError(
                    f"disturbances.{entry.name}: in a long waveform it needs a length in cycles or seconds"
                )
        self.duration, self._drawn = grid.duration, list[tuple[Recipe, list[EventArrays]]]()
        spans, self._levels, time = list[tuple[float, float]](), [1.0], grid.earliest
        while recipes and (times is None or len(spans) < len(times)):
            draws = Draws.for_records(seed, np.array([len(spans)])).child("timeline")
            origin = time + float(draws.value("gap", gap)[0]) if times is None else sorted(times)[len(spans)]
            recipe = recipes[int(draws.uniform("class")[0] * len(recipes))]
            events = recipe.draw(draws, clock, origin)
            time = max([origin, *(float(edge[0]) for e in events for edge in (e.start, e.end) if edge[0] < math.inf)])
            if time > grid.latest:
                if times is not None:
                    raise ConfigError(f"the event at {origin:g} s runs to {time:g} s, too near the end of the waveform")
                break
            reaches = [entry.disturbance.reach(event)[0] for entry, event in zip(recipe.entries, events, strict=True)]
            spans.append((origin, max([time, *(reach for reach in reaches if reach < math.inf)])))
            self._levels.append(self._keep_in_band(self._levels[-1], events))
            self._drawn.append((recipe, events))
        self._starts = np.array([start for start, _ in spans])
        self._over = np.maximum.accumulate([end for _, end in spans]) if spans else np.zeros(0)

    @property
    def events(self) -> tuple[Event, ...]:
        return tuple(event.event(0, self.duration) for _, events in self._drawn for event in events)

    def apply(self, wave: Wave) -> None:
        first, last = np.searchsorted(self._over, wave.t[0]), np.searchsorted(self._starts, wave.t[-1], "right")
        wave.multiply(np.array(self._levels[first]))  # what the steps that are over have left
        for recipe, events in self._drawn[first:last]:
            recipe.apply(wave, events)

    @staticmethod
    def _keep_in_band(level: float, events: list[EventArrays]) -> float:
        for event in events:
            if "change" in event.parameters and event.end[0] == math.inf:
                change = event.parameters["change"]
                if abs(level * (1 + change[0]) - 1) > max(_LEVEL_BAND, abs(level * (1 - change[0]) - 1)):
                    event.parameters["change"], event.parameters["sign"] = -change, -event.parameters["sign"]
                level *= 1 + float(event.parameters["change"][0])
        return level
