"""Intervals and paired tests for detectors that ran on the same records.

Records are the unit of resampling, since the transitions within one are not independent. Each function takes the
per-record counts of `detection.totals`.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pqml.evaluate.detection import from_totals

RESAMPLES = 2000


def bootstrap_intervals(totals: pd.DataFrame, seed: int) -> dict[str, tuple[float, float]]:
    """The 95 % percentile interval of each score."""
    weights = np.random.default_rng(seed).multinomial(len(totals), np.full(len(totals), 1 / len(totals)), RESAMPLES)
    intervals = {}
    for name, values in from_totals(pd.DataFrame(weights @ totals.to_numpy(float), columns=totals.columns)).items():
        known = values[np.isfinite(values)]
        low, high = np.quantile(known, [0.025, 0.975]) if len(known) > RESAMPLES / 2 else (np.nan, np.nan)
        intervals[name] = float(low), float(high)
    return intervals


def paired_test(first: pd.DataFrame, second: pd.DataFrame, score: str, seed: int) -> tuple[float, float]:
    """The first's score less the second's, and its two-sided p-value by swapping the two on random records."""
    swaps = np.random.default_rng(seed).integers(0, 2, (RESAMPLES, len(first)))
    moved = np.vstack([np.zeros(len(first)), swaps]) @ (second.to_numpy(float) - first.to_numpy(float))
    a, b = (
        pd.DataFrame(table.sum().to_numpy(float) + sign * moved, columns=first.columns)
        for table, sign in ((first, 1), (second, -1))
    )
    differences = from_totals(a)[score] - from_totals(b)[score]
    if np.isnan(differences[0]):
        return np.nan, np.nan
    return float(differences[0]), float(np.mean(~(np.abs(differences) < abs(differences[0]) - 1e-12)))


def holm(p_values: np.ndarray) -> np.ndarray:
    """P-values corrected for testing several at once. NaNs stay, and do not count."""
    order, count = np.argsort(p_values), np.count_nonzero(~np.isnan(p_values))
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * (count - np.arange(len(p_values)))), 1)
    return adjusted


def against_the_best(totals: Mapping[str, pd.DataFrame], seed: int) -> pd.DataFrame:
    """Each detector against the one with the highest F1, on F1 and on the spread of the delay."""
    best = max(totals, key=lambda name: float(from_totals(totals[name].sum())["f1"]))
    table = pd.DataFrame({"detector": [name for name in totals if name != best], "against": best})
    for score in ("f1", "delay_std_ms"):
        tests = np.array([paired_test(totals[name], totals[best], score, seed) for name in table["detector"]]).reshape(
            -1, 2
        )
        table[f"{score}_difference"], table[f"{score}_p"] = tests[:, 0], holm(tests[:, 1])
    return table
