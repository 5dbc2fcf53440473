"""The negative sequence in the time domain, and the features that Moon et al. take from it."""

from typing import NamedTuple

import numpy as np

from pqml.errors import PqmlError, require_choice
from pqml.measure.cycles import delayed

MOON_FEATURES = ("f1_norm", "f2_deviation", "f3_duration", "f4_crossings", "magnitude", "frequency")


class DeadBand(NamedTuple):
    low: float
    high: float

    def apply(self, h: np.ndarray) -> np.ndarray:
        return np.where((h >= self.low) & (h <= self.high), 0.0, h)


def negative_sequence(signal: np.ndarray, period: np.ndarray | float) -> np.ndarray:
    """The three instantaneous negative-sequence components, (3, samples), NaN until the delays have filled.

    Fortescue's operator becomes a delay of a third of a cycle (`period`, in samples). With one phase, the other
    two are made by delaying it. Reversed rotation is detected, since it would look like a permanent event.
    """
    if len(signal) == 1:
        signal = np.vstack([signal, delayed(signal, period / 3), delayed(signal, 2 * period / 3)])
    if len(signal) != 3:
        raise PqmlError(f"the negative sequence needs one or three phases, not {len(signal)}")
    third, two_thirds = delayed(signal, period / 3), delayed(signal, 2 * period / 3)
    direct, reverse = (
        (signal + third[one] + two_thirds[two]) / 3 for one, two in (([1, 2, 0], [2, 0, 1]), ([2, 0, 1], [1, 2, 0]))
    )
    return direct if np.nansum(np.abs(direct)) <= np.nansum(np.abs(reverse)) else reverse


def dead_band(h: np.ndarray, weight: float = 1.5, bins: str = "sqrt", published: bool = False) -> DeadBand:
    """The band around zero that holds only noise (Moon et al., equations 4 and 5).

    It spans the bins in which the histogram exceeds `weight` times its Gaussian fit. As `published` it runs from
    the first such bin to the last, so one outlier swallows the whole disturbance, and a record with only noise
    has no band. By default it is the unbroken run around zero, and never narrower than four times the white noise.
    """
    require_choice(bins, ("sqrt", "sturges"), "rule for bins")
    values = h[np.isfinite(h) & (h != 0)]
    if len(values) < 4 or np.ptp(values) < 1e-9 * max(np.abs(values).max(), 1e-3):
        return DeadBand(0.0, 0.0)
    count = np.sqrt(len(values)) if bins == "sqrt" else 1 + np.log2(len(values))
    heights, edges = np.histogram(values, int(np.ceil(count)), (values.min(), values.max()))
    z = ((edges[1:] + edges[:-1]) / 2 - values.mean()) / values.std()
    expected = len(values) * (edges[1] - edges[0]) / values.std() * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    crowded = np.flatnonzero(heights > weight * expected)
    if published:
        return DeadBand(edges[crowded[0]], edges[crowded[-1] + 1]) if len(crowded) else DeadBand(0.0, 0.0)
    low = high = int(np.clip(np.searchsorted(edges, 0) - 1, 0, len(heights) - 1))
    bends = np.abs(np.diff(h, 2))
    floor = 4 * float(np.median(bends[np.isfinite(bends)])) / (0.6745 * np.sqrt(6))
    if low not in crowded:
        return DeadBand(-floor, floor)
    while low - 1 in crowded:
        low -= 1
    while high + 1 in crowded:
        high += 1
    return DeadBand(min(edges[low], -floor), max(edges[high + 1], floor))


def moon_features(filtered: np.ndarray, period: float, weights: tuple[float, ...] = (1, 1, 1, 1)) -> np.ndarray:
    """f1 to f4 and the two combined features (Table 1, equation 7), averaged over the three components.

    Their signed sum is zero in a steady unbalanced sag, so each component is measured alone. Sums over samples
    are divided by the samples in a cycle, so that they do not depend on the sample rate.
    """
    h = filtered[:, np.isfinite(filtered).all(axis=0)]
    if h.shape[1] == 0:
        return np.full(len(MOON_FEATURES), np.nan)
    crossings = sum(np.count_nonzero(np.diff(np.sign(row[row != 0]))) for row in h)
    sums = [
        np.abs(h).sum() / period,
        h.var(axis=1).sum() * h.shape[1] / period,
        np.count_nonzero(h) / period,
        crossings,
    ]
    f1, f2, f3, f4 = np.array(sums, float) * weights / len(h)
    return np.array([f1, f2, f3, f4, f1 + f3, f2 + f4])
