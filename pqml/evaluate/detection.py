"""Scores for detected transitions.

Conventions: times are seconds; the truth comes before the estimate in every signature; a true transition and a
detection match one to one; a delay is the detection minus the truth. With nothing to find and nothing found,
precision, recall and F1 are 1.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pqml.errors import require_positive


def match(truth: ArrayLike, found: ArrayLike, tolerance: float) -> np.ndarray:
    """Pairs (index in truth, index in found) no more than `tolerance` apart.

    The matching has as many pairs as possible, and among those the least total distance.
    """
    from scipy.optimize import linear_sum_assignment

    require_positive(tolerance, "tolerance")
    truth, found = np.asarray(truth, float), np.asarray(found, float)
    times = np.concatenate([truth, found])
    order = np.argsort(times, kind="stable")
    pairs = []
    # No pair spans a gap wider than the tolerance, so long recordings fall into small problems.
    for cluster in np.split(order, np.flatnonzero(np.diff(times[order]) > tolerance) + 1):
        rows, columns = cluster[cluster < len(truth)], cluster[cluster >= len(truth)] - len(truth)
        distance = np.abs(truth[rows, None] - found[columns])
        allowed = distance <= tolerance
        chosen = linear_sum_assignment(np.where(allowed, distance / tolerance - len(cluster), 0))
        pairs += [(rows[i], columns[j]) for i, j in zip(*chosen, strict=True) if allowed[i, j]]
    return np.array(sorted(pairs), int).reshape(-1, 2)


def segment_overlap(truth: ArrayLike, found: ArrayLike, duration: float) -> float:
    """How well the detected segments cover the true ones, from 0 to 1.

    Transitions cut a record into segments. Each true segment scores its best intersection over union with a
    detected one, and the scores are averaged, so that a short sag counts as much as the quiet around it.
    """
    true, estimated = (np.unique(np.clip([0, *np.ravel(times), duration], 0, duration)) for times in (truth, found))
    edges = np.union1d(true, estimated)
    i, j = (np.searchsorted(cuts, edges[:-1], "right") - 1 for cuts in (true, estimated))
    shared = np.diff(edges)
    best = np.zeros(len(true) - 1)
    np.maximum.at(best, i, shared / (np.diff(true)[i] + np.diff(estimated)[j] - shared))
    return float(best.mean())


@dataclass(frozen=True)
class RecordScore:
    """The outcome on one record. `delays` has an entry for each true transition, NaN where it was missed."""

    delays: np.ndarray
    false_alarms: int
    duration: float
    overlap: float


def score_record(truth: ArrayLike, found: ArrayLike, duration: float, tolerance: float = 0.01) -> RecordScore:
    truth, found = np.asarray(truth, float), np.asarray(found, float)
    pairs = match(truth, found, tolerance)
    delays = np.full(len(truth), np.nan)
    delays[pairs[:, 0]] = found[pairs[:, 1]] - truth[pairs[:, 0]]
    return RecordScore(delays, len(found) - len(pairs), duration, segment_overlap(truth, found, duration))


def totals(scores: list[RecordScore]) -> pd.DataFrame:
    """One row of additive counts a record. Their sums over any records give the scores of those records."""
    delays = [1e3 * score.delays[~np.isnan(score.delays)] for score in scores]
    return pd.DataFrame(
        {
            "records": 1,
            "transitions": [len(score.delays) for score in scores],
            "hits": [len(found) for found in delays],
            "false_alarms": [score.false_alarms for score in scores],
            "seconds": [score.duration for score in scores],
            "delay_sum": [found.sum() for found in delays],
            "delay_squares": [found @ found for found in delays],
            "overlap": [score.overlap for score in scores],
        }
    )


def from_totals(total: pd.Series | pd.DataFrame) -> dict[str, np.ndarray]:
    """Scores from summed rows of `totals`. The delay's figures are NaN without enough hits."""
    hits, false, true = (np.asarray(total[name], float) for name in ("hits", "false_alarms", "transitions"))
    with np.errstate(all="ignore"):
        mean = np.asarray(total["delay_sum"], float) / hits
        spread = np.maximum(np.asarray(total["delay_squares"], float) - hits * mean**2, 0) / (hits - 1)
        return {
            "precision": np.where(hits + false > 0, hits / (hits + false), true == 0),
            "recall": np.where(true > 0, hits / true, 1.0),
            "f1": np.where(true + false > 0, 2 * hits / (true + hits + false), 1.0),
            "false_alarms_per_hour": 3600 * false / np.asarray(total["seconds"], float),
            "delay_mean_ms": mean,
            "delay_std_ms": np.where(hits > 1, np.sqrt(spread), np.nan),
            "segment_overlap": np.asarray(total["overlap"], float) / np.asarray(total["records"], float),
        }


def detection_scores(scores: list[RecordScore]) -> dict[str, float]:
    """Precision, recall, F1, false alarms an hour, the delay's mean and spread, and overlap, pooled over records."""
    return {name: float(value) for name, value in from_totals(totals(scores).sum()).items()}
