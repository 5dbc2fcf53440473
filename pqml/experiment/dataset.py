"""Labelled recordings, from the generator or from a folder."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from pqml._cache import Arrays, cached
from pqml._parallel import parallel_map
from pqml.classify.layout import Layout
from pqml.errors import PqmlError, warn
from pqml.experiment.config import Config
from pqml.experiment.sources import RECORDS_AT_ONCE, generator_for, planned_count, records
from pqml.io.files import about
from pqml.recording import Recording
from pqml_synth import Record


@dataclass(frozen=True, eq=False)
class Example:
    name: str
    recording: Recording
    label: str | None
    group: str
    transitions: np.ndarray | None  # None where the true times are unknown
    details: dict[str, Any] = field(default_factory=dict)  # conditions to break the scores down by


def generated(data: Config, seed: int, first: int = 0) -> list[Example]:
    """The synthetic data set that `data` describes. A large `first` gives other records of the same kind."""
    if data["source"] != "generator":
        return [_from_record(name, record) for name, record in records(data, seed, first)]
    last = first + planned_count(data)
    batches = [range(start, min(start + RECORDS_AT_ONCE, last)) for start in range(first, last, RECORDS_AT_ONCE)]
    return [example for arrays in parallel_map(partial(_batch, data, seed), batches) for example in _unpacked(arrays)]


def _batch(data: Config, seed: int, indices: range) -> Arrays:
    def make() -> Arrays:
        made = list(generator_for(data | {"seed": seed}).batch(indices))
        truth = [
            (f"{index:06d}", r.fs, r.f0, r.label, r.transitions.tolist(), _details(r))
            for index, r in zip(indices, made, strict=True)
        ]
        currents = {} if made[0].current is None else {"current": np.array([record.current for record in made])}
        return {"voltage": np.array([r.voltage for r in made]), "truth": np.array(json.dumps(truth))} | currents

    settings = {key: value for key, value in data.items() if key != "records_per_class"}
    return cached(lambda: ["records", settings, seed, indices], make)


def _unpacked(arrays: Arrays) -> Iterator[Example]:
    for k, (name, fs, f0, label, times, details) in enumerate(json.loads(arrays["truth"].item())):
        recording = Recording(arrays["voltage"][k], fs, f0, arrays["current"][k] if "current" in arrays else None)
        yield Example(name, recording, label, name, np.array(times, float), details)


def _from_record(name: str, record: Record) -> Example:
    # The recording gets nothing but the waveform and the nominal frequency, as a real one would.
    recording = Recording(record.voltage, record.fs, record.f0, record.current)
    return Example(name, recording, record.label, name, record.transitions, _details(record))


def _details(record: Record) -> dict[str, float]:
    angles = [event.parameters["point_on_wave"] for event in record.events if "point_on_wave" in event.parameters]
    snr_db, angle = record.nuisance.get("snr_db", np.inf), angles[0] if angles else np.nan
    return {"snr_db": float(snr_db), "fs": record.fs, "point_on_wave": float(angle)}


def fingerprint(examples: Sequence[Example]) -> str:
    """A hash of every sample, label, group and true time."""
    digest = hashlib.sha256()
    for example in examples:
        recording = example.recording
        digest.update(
            repr((example.label, example.group, recording.fs, recording.f0, recording.voltage.shape)).encode()
        )
        for array in (recording.voltage, recording.current, example.transitions):
            digest.update(b"-" if array is None else np.ascontiguousarray(array, float).data)
    return digest.hexdigest()[:32]


def common_layout(examples: Sequence[Example]) -> Layout:
    """The commonest rate, and the channels that all the examples have."""
    recordings = [example.recording for example in examples]
    phases = Counter(len(recording.voltage) for recording in recordings)
    voltages = phases.most_common(1)[0][0]
    if len(phases) > 1:
        odd = next(example for example in examples if len(example.recording.voltage) != voltages)
        raise PqmlError(
            f"{odd.name} has {len(odd.recording.voltage)} phase(s) where most have {voltages}. "
            "Leave it out, or choose the same channels in every file with data.channels"
        )
    currents = {0 if recording.current is None else len(recording.current) for recording in recordings}
    if len(currents) > 1:
        warn("the recordings do not all have the same currents, so only their voltages are used")
    rates = Counter((recording.fs, recording.f0) for recording in recordings)
    fs, f0 = rates.most_common(1)[0][0]
    if len(rates) > 1:
        warn(f"the recordings have {len(rates)} different rates, so all are resampled to {fs / f0:g} samples a cycle")
    return Layout(fs, f0, voltages, currents.pop() if len(currents) == 1 else 0)


def matrix(layout: Layout, examples: Sequence[Example]) -> np.ndarray:
    """(records, channels, samples), with shorter records padded at their end with NaN."""
    stacks = []
    for example in examples:
        with about(example.name):
            stacks.append(layout.channels(example.recording))
            if np.isnan(stacks[-1]).any() or example.recording.duration * example.recording.f0 < 3:
                raise PqmlError("a classifier needs three cycles or more, with no missing samples")
    out = np.full((len(stacks), len(stacks[0]), max(rows.shape[1] for rows in stacks)), np.nan)
    for rows, target in zip(stacks, out, strict=True):
        target[:, : rows.shape[1]] = rows
    return out
