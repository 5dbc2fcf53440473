"""What the generator returns: waveforms with their exact truth."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Parameters = dict[str, np.ndarray]


@dataclass(frozen=True)
class Event:
    """One disturbance. Times are seconds from the first sample."""

    name: str  # its key in the config
    kind: str
    start: float
    end: float
    transitions: tuple[float, ...]  # instants at which the waveform changes abruptly
    parameters: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Record:
    """One waveform, (phases, samples), with the events in it and the nuisance parameters around them."""

    voltage: np.ndarray
    current: np.ndarray | None
    fs: float
    f0: float
    label: str
    events: tuple[Event, ...]
    nuisance: Mapping[str, Any]

    @property
    def transitions(self) -> np.ndarray:
        return transition_times(self.events)


def transition_times(events: Sequence[Event]) -> np.ndarray:
    return np.unique([time for event in events for time in event.transitions])


@dataclass
class EventArrays:
    """One disturbance as drawn for several records: an Event with an array in place of each number."""

    name: str
    kind: str
    start: np.ndarray
    end: np.ndarray
    parameters: Parameters
    transitions: list[np.ndarray] = field(default_factory=list)

    def event(self, row: int, duration: float) -> Event:
        times = (float(time[row]) for time in self.transitions)
        return Event(
            self.name,
            self.kind,
            max(float(self.start[row]), 0.0),
            min(float(self.end[row]), duration),
            tuple(time for time in times if 0 < time < duration),
            row_of(self.parameters, row),
        )


def row_of(parameters: Parameters, row: int) -> dict[str, Any]:
    return {name: values[row].item() for name, values in parameters.items()}


@dataclass(frozen=True, eq=False)
class Part:
    """Records of one class, made together."""

    voltage: np.ndarray
    current: np.ndarray | None
    events: list[EventArrays]
    nuisance: Parameters


@dataclass(frozen=True, eq=False)
class Batch:
    """Several records. `voltage` and `current` are (records, phases, samples); indexing gives a Record."""

    voltage: np.ndarray
    current: np.ndarray | None
    fs: float
    f0: float
    labels: np.ndarray
    _truth: Sequence[tuple[list[EventArrays], Parameters, int]] = field(repr=False)

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, position: int) -> Record:
        events, nuisance, row = self._truth[position]
        duration = self.voltage.shape[-1] / self.fs
        return Record(
            self.voltage[position],
            None if self.current is None else self.current[position],
            self.fs,
            self.f0,
            str(self.labels[position]),
            tuple(event.event(row, duration) for event in events),
            row_of(nuisance, row),
        )

    def __iter__(self) -> Iterator[Record]:
        return (self[position] for position in range(len(self)))
