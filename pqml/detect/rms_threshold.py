"""The detector in every power-quality meter: thresholds on Urms(1/2), by IEC 61000-4-30."""

from dataclasses import dataclass
from typing import ClassVar

from pqml.detect.base import Detection, Detector
from pqml.measure.iec import LEAST_CYCLES, Thresholds, per_unit_profiles, rms_events
from pqml.recording import Recording


@dataclass(frozen=True, kw_only=True)
class RmsDetector(Detector):
    """Reports the start and the end of each dip and swell.

    `threshold` is the departure from nominal that counts, per unit; the hysteresis is a fifth of it. An rms value
    is stamped at the end of its window, so a start is seen soon after it happens and an end only once the window
    has nearly cleared it. `start_delay` and `end_delay`, in cycles, take those lags off again. Their defaults are
    the mean lags of an event of 0.4 per unit.
    """

    threshold: float = 0.1
    start_delay: float = 0.5
    end_delay: float = 1.0

    LEAST_CYCLES: ClassVar = LEAST_CYCLES

    def scan(self, recording: Recording) -> list[Detection]:
        departure = min(self.threshold, 0.98)
        limits = Thresholds(1 - departure, 1 + self.threshold, interruption=0.01, hysteresis=departure / 5)
        found = []
        for event in rms_events(per_unit_profiles(recording), limits):
            if event.category != "interruption":
                edges = (
                    (event.start, self.start_delay, event.open_start),
                    (event.end, self.end_delay, event.open_end),
                )
                found += [
                    Detection(alarm - delay / recording.f0, alarm, abs(event.magnitude - 1))
                    for alarm, delay, unseen in edges
                    if not unseen
                ]
        # A fault that lowers one phase and raises another is still one change.
        found.sort()
        return [now for k, now in enumerate(found) if k == 0 or now.time - found[k - 1].time > 0.45 / recording.f0]
