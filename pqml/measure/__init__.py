"""Measurements as plain functions. See docs/measurement.md."""

from pqml.measure.frequency import track_frequency
from pqml.measure.iec import Thresholds, iec_events
from pqml.measure.profiles import rms, urms_half_cycle
from pqml.measure.spectrum import harmonics, phasors, power, sequences, thd
from pqml.measure.statistics import cumulants

__all__ = [
    "Thresholds",
    "cumulants",
    "harmonics",
    "iec_events",
    "phasors",
    "power",
    "rms",
    "sequences",
    "thd",
    "track_frequency",
    "urms_half_cycle",
]
