"""A class of records: the disturbances in it, where they fall, and the order in which they act."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from pqml_synth.disturbances.base import Disturbance
from pqml_synth.disturbances.distortion import Harmonics
from pqml_synth.disturbances.modulation import FrequencyVariation
from pqml_synth.disturbances.variations import Variation
from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.kinds import make_disturbance
from pqml_synth.ranges import ConfigError, highest, require_choice
from pqml_synth.truth import EventArrays
from pqml_synth.wave import Wave

NORMAL = "normal"
_ALIGNMENT_CYCLES = 1.25  # room to move a start on to its point on wave, at the lowest frequency


class Clock(Protocol):
    """The angle of the fundamental that events are timed against."""

    @property
    def frequency(self) -> np.ndarray: ...

    def angle_at(self, times: np.ndarray) -> np.ndarray: ...

    def detune(self, start: np.ndarray, end: np.ndarray, hertz: np.ndarray) -> None: ...


class Entry(NamedTuple):
    name: str
    kind: str
    disturbance: Disturbance


@dataclass(frozen=True)
class Recipe:
    entries: tuple[Entry, ...]
    grid: Grid

    @classmethod
    def parse(cls, label: str, disturbances: Mapping[str, Any], grid: Grid) -> "Recipe":
        """Read a label such as ``harmonics+sag``, and check that each part fits the grid."""
        entries: list[Entry] = []
        for name in [] if label == NORMAL else str(label).split("+"):
            require_choice(name, [NORMAL, *disturbances], "class or disturbance")
            if name == NORMAL:
                continue
            entry = Entry(name, *make_disturbance(name, disturbances[name]))
            try:
                entry.disturbance.check(grid)
                _check_room(entry.disturbance, entries[_host_of(entries)].disturbance if entries else None, grid)
            except ConfigError as error:
                raise ConfigError(f"disturbances.{name}: {error}") from None
            entries.append(entry)
        return cls(tuple(entries), grid)

    def draw(self, draws: Draws, carrier: Clock, origin: float = 0.0) -> list[EventArrays]:
        """Draw each disturbance, `origin` seconds into the carrier's time."""
        events: list[EventArrays] = []
        for position, (name, kind, disturbance) in enumerate(self.entries):
            repeats = sum(entry.name == name for entry in self.entries[:position])
            own = draws.child(f"{name} {repeats}")
            parameters = disturbance.draw(own, self.grid)
            length = disturbance.length(own, parameters, self.grid)
            if disturbance.is_steady:
                start, end = np.full(len(draws), -np.inf), length
            else:
                host = events[_host_of(self.entries[:position])] if disturbance.within else None
                start = self._start(disturbance, own, length, host, origin)
                if disturbance.point_on_wave is not None:
                    start = _advance_to(start, own.value("point_on_wave", disturbance.point_on_wave), carrier)
                if self.grid.solver_step:
                    start = np.round(start / self.grid.solver_step) * self.grid.solver_step
                end = start + length if host is None else np.minimum(start + length, host.end)
            event = EventArrays(name, kind, start, end, parameters)
            event.transitions = disturbance.transitions(event)
            events.append(event)
            if isinstance(disturbance, FrequencyVariation):
                carrier.detune(start, end, parameters["deviation"] * parameters["sign"])
        for entry, event in zip(self.entries, events, strict=True):
            if not entry.disturbance.is_steady:
                event.parameters["point_on_wave"] = carrier.angle_at(event.start)
        return events

    def apply(self, wave: Wave, events: list[EventArrays]) -> None:
        for position, entry in enumerate(self.entries):
            entry.disturbance.apply(
                wave, events[position], events[_host_of(self.entries[:position])] if position else None
            )

    def _start(
        self,
        disturbance: Disturbance,
        draws: Draws,
        length: np.ndarray,
        host: EventArrays | None,
        origin: float,
    ) -> np.ndarray:
        if disturbance.start is not None:
            return origin + draws.value("start", disturbance.start)
        needed = np.where(np.isfinite(length), length, 0.0) + _slack(disturbance, self.grid)
        first: np.ndarray | float = origin + self.grid.earliest
        last: np.ndarray | float = origin + self.grid.latest
        if host is not None:
            first, last = host.start, np.minimum(host.end, last)
        return first + draws.uniform("start") * np.maximum(last - first - needed, 0)


def _host_of(earlier: Sequence[Entry]) -> int:
    """The position of the latest entry that has a start."""
    return max((k for k, entry in enumerate(earlier) if not entry.disturbance.is_steady), default=-1)


def _slack(disturbance: Disturbance, grid: Grid) -> float:
    return 0.0 if disturbance.point_on_wave is None else _ALIGNMENT_CYCLES / grid.f0


def _advance_to(start: np.ndarray, degrees: np.ndarray, carrier: Clock) -> np.ndarray:
    start = start + (degrees - carrier.angle_at(start)) % 360 / (360 * carrier.frequency)
    for _ in range(3):  # the frequency may be drifting
        start = start + ((degrees - carrier.angle_at(start) + 180) % 360 - 180) / (360 * carrier.frequency)
    return start


def _check_room(disturbance: Disturbance, previous: Disturbance | None, grid: Grid) -> None:
    if isinstance(disturbance, Harmonics) and disturbance.gated and not isinstance(previous, Variation):
        raise ConfigError("gated harmonics must follow a sag or swell in their class")
    if disturbance.within:
        if previous is None or previous.is_steady:
            raise ConfigError("within=true needs a disturbance with a start before it in the class")
        return
    if disturbance.is_steady:
        return
    longest = disturbance.length_limits(grid.f0)[1] + _slack(disturbance, grid)
    if disturbance.start is not None:
        needed = highest(disturbance.start) + longest
    else:
        needed = longest + (grid.lead_cycles + grid.tail_cycles) / grid.f0
    if needed > grid.duration * (1 + 1e-9):
        raise ConfigError(
            f"at its longest it needs a record of {needed:.4g} s, margins included, but duration is "
            f"{grid.duration:g} s. Raise duration or shorten its range"
        )
