"""The one waveform type."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pqml._arrays import runs
from pqml._estimate import estimate_f0, estimate_levels
from pqml.errors import PqmlError, require_positive, warn

MIN_SAMPLES_A_CYCLE = 4
MAX_RATE = 1e10


class Recording:
    """Voltage, and optionally current, sampled evenly.

    Parameters
    ----------
    voltage, current
        (samples,) or (phases, samples), in any unit. NaN marks a missing sample. Both are kept as
        (phases, samples).
    fs
        Sample rate, Hz.
    f0
        Nominal frequency, Hz. By default 50 or 60, whichever the voltage holds.
    nominal
        Nominal rms voltage, in the unit of `voltage`. By default each phase's own healthy level, with a
        warning where that is in doubt.
    phases
        Names of the voltage's rows; by default a, b, c.
    """

    def __init__(
        self,
        voltage: ArrayLike,
        fs: float,
        f0: float | None = None,
        current: ArrayLike | None = None,
        nominal: float | None = None,
        *,
        phases: Sequence[str] | None = None,
    ) -> None:
        self.voltage, self._has_gaps = _as_phases(voltage, "voltage")
        self.current = None if current is None else _as_phases(current, "current")[0]
        if self.current is not None and self.current.shape[1] != self.samples:
            raise PqmlError(f"voltage has {self.samples} samples but current has {self.current.shape[1]}")
        self.fs = require_positive(_scalar(fs), "fs")
        if self.fs > MAX_RATE:
            raise PqmlError(f"fs={self.fs:g} is not a possible sample rate. It is in Hz")
        self.f0 = estimate_f0(self.voltage, self.fs) if f0 is None else require_positive(_scalar(f0), "f0")
        if self.fs < MIN_SAMPLES_A_CYCLE * self.f0:
            raise PqmlError(
                f"fs={self.fs:g} gives under {MIN_SAMPLES_A_CYCLE} samples a cycle at {self.f0:g} Hz, "
                "too few for a waveform. Check that fs is in Hz"
            )
        self.phases = tuple("abc"[: len(self.voltage)] if phases is None else phases)
        if len(self.phases) != len(self.voltage):
            raise PqmlError(f"{len(self.phases)} phase names were given for {len(self.voltage)} phases")
        if nominal is not None:
            self.levels = np.full(len(self.voltage), require_positive(_scalar(nominal), "nominal"))

    @cached_property
    def levels(self) -> np.ndarray:
        """The rms voltage that counts as 1 per unit, for each phase."""
        levels, doubt = estimate_levels(self.voltage, self.fs, self.f0)
        if doubt:
            warn(doubt)
        return levels

    @property
    def nominal(self) -> float:
        return float(np.median(self.levels))

    @property
    def samples(self) -> int:
        return self.voltage.shape[1]

    @property
    def duration(self) -> float:
        return self.samples / self.fs

    @property
    def missing(self) -> int:
        """The number of instants at which some phase of the voltage is missing."""
        return int(np.isnan(self.voltage).any(axis=0).sum()) if self._has_gaps else 0

    def per_unit(self) -> np.ndarray:
        """The voltage over each phase's healthy peak."""
        return self.voltage / (np.sqrt(2) * self.levels[:, None])

    def cut(self, start: float, end: float) -> "Recording":
        """The stretch between two times in seconds, with the same nominal values and its clock at zero."""
        return self._slice(max(round(start * self.fs), 0), round(min(end, self.duration) * self.fs))

    def pieces(self, least_cycles: float = 0.0) -> Iterator[tuple[float, "Recording"]]:
        """Each stretch with no missing voltage sample that is long enough, and its start in seconds."""
        spans = runs(~np.isnan(self.voltage).any(axis=0)) if self._has_gaps else [(0, self.samples)]
        spans = [span for span in spans if span[1] - span[0] >= least_cycles * self.fs / self.f0]
        if not spans:
            gaps = " between missing samples" if self._has_gaps else ""
            raise PqmlError(f"the recording is too short{gaps}: this needs {least_cycles:g} unbroken cycles")
        for first, last in spans:
            yield first / self.fs, self._slice(first, last) if self._has_gaps else self

    def _slice(self, first: int, last: int) -> "Recording":
        current = None if self.current is None else self.current[:, first:last]
        part = Recording(self.voltage[:, first:last], self.fs, self.f0, current, phases=self.phases)
        part.levels = self.levels
        return part

    def __repr__(self) -> str:
        currents = "" if self.current is None else " with currents"
        return f"<Recording: {len(self.phases)}-phase{currents}, {self.duration:g} s at {self.fs:g} Hz, f0={self.f0:g}>"


def require_recording(recording: object) -> Recording:
    if not isinstance(recording, Recording):
        raise PqmlError(
            f"expected a Recording, not {type(recording).__name__}. Use pqml.Recording(voltage, fs) or pqml.read(path)"
        )
    return recording


def _scalar(value: object) -> object:
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def _as_phases(values: ArrayLike, name: str) -> tuple[np.ndarray, bool]:
    """The values as a float array of (phases, samples), and whether any is missing."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = np.atleast_2d(np.ascontiguousarray(array, dtype=float))
    except (TypeError, ValueError):
        raise PqmlError(f"{name} must be an array of real numbers, with every phase equally long") from None
    if array.ndim != 2 or len(array) > 3:
        advice = " Transpose it." if array.ndim == 2 and array.shape[1] <= 3 else ""
        raise PqmlError(
            f"{name} must be (samples,) or (phases, samples) with up to 3 phases, not {array.shape}.{advice}"
        )
    if array.size == 0 or array.shape[1] < 2:
        raise PqmlError(f"{name} has fewer than two samples")
    if not array.flags.writeable:  # compiled loops would be built a second time for a read-only array
        array = array.copy()
    with np.errstate(all="ignore"):
        if np.isfinite(np.vdot(array, array)):
            return array, False
    if np.any(np.abs(array) > 1e100):
        raise PqmlError(f"{name} holds infinite or absurdly large values. Mark missing samples with NaN")
    return array, True
