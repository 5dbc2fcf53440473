"""Sliding higher-order statistics and their five states (Gonzalez de la Rosa et al.)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pqml.detect.base import Detection, Detector
from pqml.errors import require_choice, require_count, require_not_negative
from pqml.measure.statistics import cumulants
from pqml.recording import Recording

STATES = ("healthy", "sag", "swell", "symmetric", "asymmetric")
SINE = (0.5, 0.0, -1.5)
_STEPS_A_CYCLE = 32


@dataclass(frozen=True, kw_only=True)
class HosDetector(Detector):
    """Reports each departure from a state that has lasted a whole window.

    `threshold` is the change of amplitude, skewness or kurtosis that counts. With `reference="sine"`, as published,
    the change is from the constants 0.5, 0 and -1.5. Ordinary harmonics already move the kurtosis, so by default
    it is from the recording's own first cycles. `delay` cycles are taken off each alarm.
    """

    threshold: float = 0.08
    cycles: int = 1
    reference: str = "own"
    delay: float = 0.15

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count(self.cycles, "cycles")
        require_choice(self.reference, ("own", "sine"), "reference")
        require_not_negative(self.delay, "delay")

    def states(self, recording: Recording) -> pd.DataFrame:
        """Each phase's state, by the time at which its window ends."""
        time, codes, _ = self._codes(recording)
        return pd.DataFrame({"time": time} | dict(zip(recording.phases, np.array(STATES)[codes], strict=True)))

    def scan(self, recording: Recording) -> list[Detection]:
        time, codes, departure = self._codes(recording)
        changes = np.flatnonzero(np.diff(codes).any(axis=0)) + 1
        # While a window straddles a change it passes through any state, so only the first move counts.
        settled = np.diff(changes, prepend=-len(time)) > _STEPS_A_CYCLE * self.cycles
        return [Detection(time[k] - self.delay / recording.f0, time[k], departure[k]) for k in changes[settled]]

    def _codes(self, recording: Recording) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        time, variance, skewness, kurtosis = cumulants(recording, self.cycles, 1 / _STEPS_A_CYCLE)
        amplitude, usual = (
            np.sqrt(variance / SINE[0]),
            np.array([np.full((len(variance), 1), value) for value in SINE[1:]]),
        )
        healthy = np.abs(amplitude - 1) < 0.1
        for phase in np.flatnonzero(healthy.any(axis=1)) if self.reference == "own" else []:
            early = np.flatnonzero(healthy[phase])[: 2 * _STEPS_A_CYCLE]
            usual[:, phase, 0] = np.median(skewness[phase, early]), np.median(kurtosis[phase, early])
        # The normalised statistics grow noisy as the wave shrinks, and a dead one has no shape.
        asymmetry, flatness = np.nan_to_num(np.abs(np.array([skewness, kurtosis]) - usual) * np.minimum(amplitude, 1))
        tests = [
            asymmetry > self.threshold,
            flatness > self.threshold,
            amplitude < 1 - self.threshold,
            amplitude > 1 + self.threshold,
        ]
        codes = np.select(tests, [STATES.index(name) for name in ("asymmetric", "symmetric", "sag", "swell")], 0)
        return time, codes, np.max([asymmetry, flatness, np.abs(amplitude - 1)], axis=(0, 1))
