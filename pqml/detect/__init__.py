"""Detectors: from a recording to the instants at which it changes. See docs/detectors.md."""

import pandas as pd

from pqml.detect.autoregressive import AutoregressiveDetector
from pqml.detect.calibration import calibrate
from pqml.detect.cusum import CusumDetector
from pqml.detect.cycle_difference import CycleDifferenceDetector
from pqml.detect.hos import HosDetector
from pqml.detect.jtpd import JtpdDetector
from pqml.detect.kalman import KalmanDetector
from pqml.detect.negative_sequence import NegativeSequenceDetector
from pqml.detect.piecewise_average import PiecewiseAverageDetector
from pqml.detect.rms_threshold import RmsDetector
from pqml.detect.ruptures_adapter import RupturesDetector
from pqml.detect.segments import segment
from pqml.detect.steps import StepDetector, step_table
from pqml.detect.wavelet import WaveletDetector
from pqml.recording import Recording

__all__ = [
    "AutoregressiveDetector",
    "CusumDetector",
    "CycleDifferenceDetector",
    "HosDetector",
    "JtpdDetector",
    "KalmanDetector",
    "NegativeSequenceDetector",
    "PiecewiseAverageDetector",
    "RmsDetector",
    "RupturesDetector",
    "StepDetector",
    "WaveletDetector",
    "calibrate",
    "segment",
]


def find_transitions(recording: Recording) -> pd.DataFrame:
    """The abrupt changes of the voltage, by the default detector.

    `time` is the estimated instant of each change and `alarm` the instant at which it was noticed, both in
    seconds. `strength` is its size as a per-unit amplitude.
    """
    return CycleDifferenceDetector().detect(recording)


def find_steps(recording: Recording) -> pd.DataFrame:
    """The lasting steps of the rms voltage from 0.2 % to 10 %: `time` in seconds, and the signed `change`."""
    return step_table(StepDetector().detections(recording))
