"""Higher-order statistics (Gonzalez de la Rosa et al.)."""

import numpy as np

from pqml._arrays import median
from pqml._jit import jit
from pqml.features.base import PhaseFeatures
from pqml.features.waves import Waves
from pqml.measure.statistics import window_cumulants


class HOSFeatures(PhaseFeatures):
    """The course of the one-cycle variance, skewness and kurtosis, renewed every quarter of a cycle.

    `roughness` is the mean change from one window to the next: disturbances at the mains frequency settle, and
    others never do. Skewness is taken without its sign.
    """

    NAMES = tuple(
        f"{statistic}_{summary}"
        for statistic in ("variance", "skewness", "kurtosis")
        for summary in ("low", "high", "median", "last", "roughness")
    )

    def _measure_channel(self, x: np.ndarray, period: float, waves: Waves, record: int, channel: int) -> np.ndarray:
        return _summaries(x, period)


@jit
def _summaries(x: np.ndarray, period: float) -> np.ndarray:
    starts = np.arange(int((len(x) - 1 - period) / (period / 4)) + 1) * (period / 4)
    courses = window_cumulants(x, starts, starts + period)
    out, known = np.full(15, np.nan), np.empty(len(starts))
    for statistic in range(3):
        count, low, high, roughness = 0, np.inf, -np.inf, 0.0
        for value in courses[statistic]:
            if value == value:
                known[count] = abs(value) if statistic == 1 else value
                low, high = min(low, known[count]), max(high, known[count])
                roughness += abs(known[count] - known[max(count - 1, 0)])
                count += 1
        if count:
            row = out[5 * statistic :]
            row[0], row[1], row[3], row[4] = low, high, known[count - 1], roughness / count
            row[2] = median(known[:count])
    return out
