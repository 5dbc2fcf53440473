"""Fits the envelope of a carrier as a rectangular gate times a flicker tone."""

import numpy as np

from pqml._jit import jit
from pqml.features.waves import dot

_MOST_BLOCKS = 160  # for the search over both edges at once
_BLOCKS_A_CYCLE = 8
_SLOWEST_FLICKER = 0.8  # periods in the record; anything slower is a trend


@jit
def fit_gate(x: np.ndarray, carrier: np.ndarray, period: float) -> tuple[int, int, float, float, float]:
    """The best x = carrier * (inside from first to last, else outside): those four, and the squares it saves."""
    count = len(x)
    match, weight = np.zeros(count + 1), np.zeros(count + 1)
    for n in range(count):
        match[n + 1] = match[n] + x[n] * carrier[n]
        weight[n + 1] = weight[n] + carrier[n] * carrier[n]
    total = weight[count] + 1e-300
    level = match[count] / total
    for n in range(count + 1):
        match[n] -= level * weight[n]
    step = max(int(period / 4), count // _MOST_BLOCKS, 1)
    shortest = max(int(0.4 * period), 1)  # anything shorter is a transient
    first, last, best = int(0.0), count // 2, -1.0
    for i in range(0, count, step):
        for j in range(i + shortest, count + step, step):
            saved = _saved(match, weight, i, min(j, count), total)
            if saved > best and min(j, count) - i >= shortest:
                first, last, best = i, min(j, count), saved
    for _ in range(2):
        for i in range(max(first - 2 * step, 0), min(first + 2 * step, last - shortest) + 1):
            saved = _saved(match, weight, i, last, total)
            if saved > best:
                first, best = i, saved
        for j in range(max(last - 2 * step, first + shortest), min(last + 2 * step, count) + 1):
            saved = _saved(match, weight, first, j, total)
            if saved > best:
                last, best = j, saved
    inside, excess = weight[last] - weight[first], match[last] - match[first]
    floor = 1e-9 * total
    return first, last, level + excess / (inside + floor), level - excess / (total - inside + floor), best


@jit
def _saved(match: np.ndarray, weight: np.ndarray, first: int, last: int, total: float) -> float:
    inside = weight[last] - weight[first]
    return (match[last] - match[first]) ** 2 / (inside * (1 - inside / total) + 1e-7 * total)


@jit
def fit_flicker(
    x: np.ndarray, carrier: np.ndarray, first: int, last: int, period: float
) -> tuple[float, float, float, float]:
    """The best x = carrier * (level + a cos + b sin), with one level in the gate and another outside it.

    Returns the tone's period in samples, a, b, and the squares that it saves.
    """
    size = max(int(period / _BLOCKS_A_CYCLE), len(x) // 2000, 1)
    blocks = len(x) // size
    # Each block is split by the gate, so that the gate's edges stay exact.
    match, weight = np.zeros((2, blocks)), np.zeros((2, blocks))
    for block in range(blocks):
        for n in range(block * size, (block + 1) * size):
            side = 1 if first <= n < last else 0
            match[side, block] += x[n] * carrier[n]
            weight[side, block] += carrier[n] * carrier[n]
    totals, residual, both = np.full(2, 1e-300), np.zeros(blocks), np.zeros(blocks)
    for side in range(2):
        total = 0.0
        for block in range(blocks):
            totals[side] += weight[side, block]
            total += match[side, block]
        for block in range(blocks):
            both[block] += weight[side, block]
            residual[block] += match[side, block] - total / totals[side] * weight[side, block]

    fastest = 0.6 * size / period  # turns a block
    step = max(0.25 / blocks, fastest / 200)
    turns = min(_SLOWEST_FLICKER / blocks, fastest)
    best, best_turns, best_a, best_b = -1.0, turns, 0.0, 0.0
    cosine, sine, weighted = np.empty(blocks), np.empty(blocks), np.empty(blocks)
    trials = int((fastest - turns) / step) + 1
    for trial in range(trials + 6):
        if trial >= trials:  # then bisect around the best
            step = step / 2 if (trial - trials) % 2 == 0 else step
            turns = best_turns + (step if (trial - trials) % 2 == 0 else -step)
        c, s, step_c, step_s = 1.0, 0.0, np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)
        for block in range(blocks):
            cosine[block], sine[block], weighted[block] = c, s, both[block] * c
            c, s = c * step_c - s * step_s, s * step_c + c * step_s
        cc, cs = dot(weighted, cosine), dot(weighted, sine)
        ss = totals[0] + totals[1] - cc
        for side in range(2):
            mean_c, mean_s = dot(weight[side], cosine), dot(weight[side], sine)
            cc -= mean_c * mean_c / totals[side]
            cs -= mean_c * mean_s / totals[side]
            ss -= mean_s * mean_s / totals[side]
        ridge = 1e-3 * (totals[0] + totals[1])
        cc, ss, xc, xs = cc + ridge, ss + ridge, dot(residual, cosine), dot(residual, sine)
        determinant = cc * ss - cs * cs + 1e-300
        a, b = (xc * ss - xs * cs) / determinant, (xs * cc - xc * cs) / determinant
        if a * xc + b * xs > best:
            best, best_turns, best_a, best_b = a * xc + b * xs, turns, a, b
        turns += step
    # The blocks' phase refers to their middles.
    turn = 2 * np.pi * best_turns * (size - 1) / (2 * size)
    a, b = best_a * np.cos(turn) - best_b * np.sin(turn), best_a * np.sin(turn) + best_b * np.cos(turn)
    return size / best_turns, a, b, best
