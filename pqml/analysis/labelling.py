"""A trained model's verdicts on a recording of any length."""

import numpy as np
import pandas as pd

from pqml.analysis.rows import Row, to_table
from pqml.classify.layout import window
from pqml.classify.model import UNKNOWN, Model
from pqml.errors import PqmlError, warn
from pqml.recording import Recording

_LEAD_CYCLES = 3.0
_MOST_QUIET_WINDOWS = 200


def with_labels(events: pd.DataFrame, recording: Recording, model: Model) -> pd.DataFrame:
    """Add `label` and `confidence`. Each event is judged in a window as long as the training records.

    What lies between events is sampled in such windows too, and each run of one label becomes a `steady` row.
    """
    shortfall = (recording.fs / recording.f0) / (model.layout.fs / model.layout.f0)
    if shortfall < 0.49:
        raise PqmlError(
            f"the model was trained at {model.layout.fs:g} Hz, and {recording.fs:g} Hz cannot hold what it looks for. "
            "Train one at this rate"
        )
    if shortfall < 0.99:
        wanted = model.layout.fs / model.layout.f0
        warn(f"resampled up to the model's {wanted:.4g} samples a cycle, the recording lacks its highest frequencies")
    length, lead = model.cycles_ / recording.f0, model.lead or min(_LEAD_CYCLES, model.cycles_ / 4)
    if model.lead is None and recording.duration <= 1.25 * length:
        rows = events if len(events) else _steady_rows([(0.0, recording.duration)], recording)
        label, confidence = _verdict(model, recording)
        return rows.assign(label=label, confidence=confidence)
    found = [_verdict(model, window(recording, start, lead, model.cycles_ - lead)) for start in events["start"]]
    labelled = events.assign(label=[label for label, _ in found], confidence=np.array([p for _, p in found], float))
    count = max(int(recording.duration / length), 1)
    stretches: list[tuple[float, float, str, list[float]]] = []
    joins = False
    for start in np.linspace(0, max(recording.duration - length, 0), min(count, _MOST_QUIET_WINDOWS)):
        end = min(start + length, recording.duration)
        near_event = ((events["start"] < end + length / 4) & (events["end"] > start - length / 4)).any()
        if near_event or (part := window(recording, start, 0, model.cycles_)).missing:
            joins = False
            continue
        label, confidence = _verdict(model, part)
        if joins and stretches[-1][2] == label:
            stretches[-1] = stretches[-1][0], end, label, [*stretches[-1][3], confidence]
        else:
            stretches.append((start, end, label, [confidence]))
        joins = True
    quiet = _steady_rows([stretch[:2] for stretch in stretches], recording)
    quiet = quiet.assign(label=[s[2] for s in stretches], confidence=[np.mean(s[3]) for s in stretches])
    return pd.concat([table for table in (labelled, quiet) if len(table)] or [labelled]).sort_values(
        "start", ignore_index=True
    )


def _verdict(model: Model, recording: Recording) -> tuple[str, float]:
    rows = model.layout.channels(recording)
    if np.isnan(rows).any() or recording.duration * recording.f0 < 3.05:
        return UNKNOWN, np.nan
    labels, confidence = model.verdicts(rows[None])
    return str(labels[0]), float(confidence[0])


def _steady_rows(spans: list[tuple[float, float]], recording: Recording) -> pd.DataFrame:
    phases = tuple(range(len(recording.phases)))
    return to_table([Row(start, end, "steady", np.nan, phases) for start, end in spans], recording.phases, recording.f0)
