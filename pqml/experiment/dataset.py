"""Labelled recordings, from the generator or from a folder."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from pqml.errors import PqmlError, warn
from pqml.experiment.config import Config
from pqml.experiment.sources import records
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
    return [from_record(name, record) for name, record in records(data, seed, first)]


def from_record(name: str, record: Record) -> Example:
    # The recording gets nothing but the waveform and the nominal frequency, as a real one would.
    recording = Recording(record.voltage, record.fs, record.f0, record.current)
    details = {"snr_db": record.nuisance.get("snr_db", np.inf), "fs": record.fs}
    angles = [event.parameters["point_on_wave"] for event in record.events if "point_on_wave" in event.parameters]
    details["point_on_wave"] = angles[0] if angles else np.nan
    return Example(name, recording, record.label, name, record.transitions, details)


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


@dataclass(frozen=True)
class Layout:
    """The rates and channels that a classifier's records share."""

    fs: float
    f0: float
    voltages: int
    currents: int

    @classmethod
    def common_to(cls, examples: Sequence[Example]) -> "Layout":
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
            warn(
                f"the recordings have {len(rates)} different rates, so all are resampled to {fs / f0:g} samples a cycle"
            )
        return cls(fs, f0, voltages, currents.pop() if len(currents) == 1 else 0)

    def channels(self, recording: Recording) -> np.ndarray:
        """The recording's voltages and currents at this layout's samples a cycle."""
        rows = recording.voltage
        if self.currents:
            assert recording.current is not None
            rows = np.vstack([rows, recording.current])
        factor = Fraction(self.fs / self.f0 * recording.f0 / recording.fs).limit_denominator(500)
        if factor == 1:
            return rows
        from scipy.signal import resample_poly

        return np.asarray(resample_poly(rows, factor.numerator, factor.denominator, axis=1, padtype="antireflect"))

    def matrix(self, examples: Sequence[Example]) -> np.ndarray:
        """(records, channels, samples), with shorter records padded at their end with NaN."""
        stacks = [self.channels(example.recording) for example in examples]
        out = np.full((len(stacks), len(stacks[0]), max(rows.shape[1] for rows in stacks)), np.nan)
        for example, rows, target in zip(examples, stacks, out, strict=True):
            if np.isnan(rows).any() or example.recording.duration * example.recording.f0 < 3:
                raise PqmlError(f"{example.name}: a classifier needs three cycles or more, with no missing samples")
            target[:, : rows.shape[1]] = rows
        return out
