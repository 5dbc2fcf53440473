"""From a recording to its table of events. See docs/analysis.md."""

from typing import Any

import pandas as pd

from pqml.analysis.rows import to_table
from pqml.analysis.scan import EventScan
from pqml.recording import Recording, require_recording

__all__ = ["analyze"]


def analyze(recording: Recording, model: Any = None) -> pd.DataFrame:
    """One row an event, in order of `start`.

    `start` and `end` are seconds on the waveform. `category` says what the voltage did, and `magnitude` how
    much, in per unit. Missing samples are never events: each stretch between them is analysed alone.
    With a `model` from `pqml.load_model`, each row also gets its `label` and `confidence`.
    """
    rows = EventScan(require_recording(recording).fs, recording.f0).through(recording)
    events = to_table(rows, recording.phases, recording.f0)
    if model is None:
        return events
    from pqml.analysis.labelling import with_labels  # it loads scikit-learn, which is slow

    return with_labels(events, recording, model)
