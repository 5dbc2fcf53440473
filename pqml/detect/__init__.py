"""Detectors: from a recording to the instants at which it changes. See docs/detectors.md."""

import pandas as pd

from pqml.detect.base import run_detector
from pqml.detect.cycle_difference import CycleDifferenceDetector
from pqml.detect.rms_threshold import RmsDetector
from pqml.recording import Recording

__all__ = ["CycleDifferenceDetector", "RmsDetector", "find_transitions", "run_detector"]


def find_transitions(recording: Recording) -> pd.DataFrame:
    """The abrupt changes of the voltage, by the default detector.

    `time` is the estimated instant of each change and `alarm` the instant at which it was noticed, both in
    seconds. `strength` is its size as a per-unit amplitude.
    """
    return CycleDifferenceDetector().detect(recording)
