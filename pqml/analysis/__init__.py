"""From a recording to its table of events. See docs/analysis.md."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pqml.analysis.causes import add_causes
from pqml.analysis.rows import Row, to_table
from pqml.analysis.transients import step_rows, transition_rows
from pqml.analysis.variations import variation_rows
from pqml.detect import CycleDifferenceDetector
from pqml.measure.iec import LEAST_CYCLES, Thresholds, per_unit_profiles, rapid_changes, rms_events
from pqml.recording import Recording, require_recording

__all__ = ["analyze"]


def analyze(recording: Recording, model: Any = None) -> pd.DataFrame:
    """One row an event, in order of `start`.

    `start` and `end` are seconds on the waveform. `category` says what the voltage did, and `magnitude` how
    much, in per unit. Missing samples are never events: each stretch between them is analysed alone.
    With a `model` from `pqml.load_model`, each row also gets its `label` and `confidence`.
    """
    rows = [
        replace(row, start=offset + row.start, end=offset + row.end)
        for offset, piece in require_recording(recording).pieces(LEAST_CYCLES)
        for row in _rows(piece)
    ]
    if model is None:
        return to_table(rows, recording)
    from pqml.analysis.labelling import with_labels  # it loads scikit-learn, which is slow

    return with_labels(to_table(rows, recording), recording, model)


def _rows(recording: Recording) -> list[Row]:
    detector, limits = CycleDifferenceDetector(), Thresholds()
    long_enough = recording.duration * recording.f0 >= detector.LEAST_CYCLES
    detections = detector.scan(recording) if long_enough else []
    profiles = per_unit_profiles(recording)
    events = rms_events(profiles, limits)
    transitions, cycle = np.array([found.time for found in detections]), 1 / recording.f0
    rows = variation_rows(recording, events, transitions)
    rows += transition_rows(recording, detections, rows)
    rows += step_rows(recording, rows)
    for change in rapid_changes(profiles, recording.f0, limits, events):  # those too gradual for a transition
        if not any(change.start - 3 * cycle <= row.end and row.start <= change.end + cycle for row in rows):
            span = change.start - cycle / 2, change.end - cycle / 2
            rows.append(Row(*span, "rapid_voltage_change", change.extreme, change.phases, change.steady_change))
    add_causes(recording, rows, transitions)
    return rows
