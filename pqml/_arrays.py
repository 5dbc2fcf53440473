"""Small array tools that every stage uses."""

from itertools import pairwise

import numpy as np

from pqml._jit import jit


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """The (first, one past the last) of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def bridged(mask: np.ndarray, gap: int) -> np.ndarray:
    """`mask` with each hole of up to `gap` between two Trues filled."""
    out, stretches = mask.copy(), runs(mask)
    for (_, last), (first, _) in pairwise(stretches):
        out[last:first] = first - last <= gap
    return out


def moving_mean(values: np.ndarray, length: int) -> np.ndarray:
    """The mean of each value and those before it, `length` in all, taking those before the start as zero."""
    total = np.cumsum(values)
    total[length:] = total[length:] - total[:-length]
    return np.maximum(total / length, 0)


def nanmedian(values: np.ndarray) -> np.ndarray:
    """Median over the last axis without the NaNs; much faster than numpy's, and silent on empty rows."""
    ordered = np.sort(values, axis=-1)
    count = np.count_nonzero(ordered == ordered, axis=-1)[..., None]
    low = np.take_along_axis(ordered, np.maximum(count - 1, 0) // 2, -1)
    return (low + np.take_along_axis(ordered, count // 2, -1))[..., 0] / 2


def ratio(numerator: np.ndarray | float, denominator: np.ndarray | float, fill: float = np.nan) -> np.ndarray:
    """The quotient, with `fill` where the denominator is zero."""
    out = np.full(np.broadcast(numerator, denominator).shape, fill, np.result_type(numerator, denominator, 1.0))
    return np.divide(numerator, denominator, out=out, where=np.asarray(denominator) != 0)


@jit
def mean_products(x: np.ndarray, y: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Mean of x * y between fractional sample positions within [0, len - 1], by the trapezoidal rule."""
    out = np.empty(len(starts))
    for k in range(len(starts)):
        i = min(max(int(starts[k]), 0), len(x) - 2)
        j = min(max(int(ends[k]), 0), len(x) - 2)
        xs, ys = x[i:j], y[i:j]
        total = 0.0
        for n in range(len(xs)):
            total += xs[n] * ys[n]
        head, tail = starts[k] - i, ends[k] - j
        first, second = x[i] * y[i], x[i + 1] * y[i + 1]
        total -= first * (0.5 + head) + (second - first) * head * head / 2
        first, second = x[j] * y[j], x[j + 1] * y[j + 1]
        total += first * (0.5 + tail) + (second - first) * tail * tail / 2
        out[k] = total / (ends[k] - starts[k])
    return out


def window_rms(signal: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Rms of each row of `signal` between fractional sample positions."""
    return np.sqrt(np.maximum([mean_products(row, row, starts, ends) for row in signal], 0))
