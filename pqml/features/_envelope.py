"""Fits the envelope of a carrier as a rectangular gate times a flicker tone."""

import numpy as np

from pqml._arrays import dot, tone
from pqml._jit import jit

_MOST_BLOCKS = 160  # for the search over both edges at once
_BLOCKS_A_CYCLE = 8
_SLOWEST_FLICKER = 0.8  # periods in the record; anything slower is a trend


@jit
def fit_gate(
    x: np.ndarray, carrier: np.ndarray, period: float, tone_period: float
) -> tuple[int, int, float, float, float]:
    """The best x = carrier * (inside from first to last, else outside): those four, and the squares it saves.

    If `tone_period` is not 0, the edges are chosen as if a flicker of that period were fitted alongside.
    """
    count, others = len(x), 3 if tone_period else 1
    cosine, sine = tone(count if tone_period else 0, tone_period or 1.0)
    # Running sums of the carrier times: what the other shapes leave of x, itself, and each of them made orthonormal.
    sums, shapes, rest = np.zeros((count + 1, 5)), np.empty((others, count)), x.copy()
    for k in range(others):
        for n in range(count):
            shapes[k, n] = carrier[n] * (1.0 if k == 0 else cosine[n] if k == 1 else sine[n])
        for j in range(k):
            overlap = dot(shapes[k], shapes[j])
            for n in range(count):
                shapes[k, n] -= overlap * shapes[j, n]
        scale = 1 / np.sqrt(dot(shapes[k], shapes[k]) + 1e-300)
        share = dot(rest, shapes[k]) * scale
        for n in range(count):
            shapes[k, n] *= scale
            rest[n] -= share * shapes[k, n]
            sums[n + 1, 2 + k] = sums[n, 2 + k] + carrier[n] * shapes[k, n]
    for n in range(count):
        sums[n + 1, 0], sums[n + 1, 1] = sums[n, 0] + carrier[n] * rest[n], sums[n, 1] + carrier[n] * carrier[n]

    step = max(int(period / 4), count // _MOST_BLOCKS, 1)
    shortest = max(int(0.4 * period), 1)  # anything shorter is a transient
    first, last, best = int(0.0), count // 2, -1.0
    for i in range(0, count - shortest + 1, step):
        for j in range(i + shortest, count + step, step):
            saved = _saved(sums, i, min(j, count))
            if saved > best:
                first, last, best = i, min(j, count), saved
    # A gate at one end is the same as its complement at the other, until a sliver of healthy wave shows beyond it.
    mirrored = (last, count) if first == 0 else (int(0.0), first) if last == count else (first, last)
    for i, j in ((first, last), mirrored):
        top = -1.0
        for _ in range(2 if j - i >= shortest else 0):
            for edge in range(max(i - 2 * step, 0), min(i + 2 * step, j - shortest) + 1):
                if _saved(sums, edge, j) > top:
                    i, top = edge, _saved(sums, edge, j)
            for edge in range(max(j - 2 * step, i + shortest), min(j + 2 * step, count) + 1):
                if _saved(sums, i, edge) > top:
                    j, top = edge, _saved(sums, i, edge)
        if top > best:
            first, last, best = i, j, top
    match, weight, total = dot(x[first:last], carrier[first:last]), sums[last, 1] - sums[first, 1], sums[count, 1]
    floor = 1e-9 * total + 1e-300
    return first, last, match / (weight + floor), (dot(x, carrier) - match) / (total - weight + floor), best


@jit
def _saved(sums: np.ndarray, first: int, last: int) -> float:
    own = sums[last, 1] - sums[first, 1] + 1e-7 * sums[len(sums) - 1, 1] + 1e-300
    for k in range(2, 5):
        own -= (sums[last, k] - sums[first, k]) ** 2
    return (sums[last, 0] - sums[first, 0]) ** 2 / own


@jit
def refine_period(x: np.ndarray, period: float) -> float:
    """The period at which the wave's angle stands still on both sides of its gate.

    Whole cycles tell little when an event leaves only a sliver of healthy wave at each end of the record.
    """
    cosine, sine = tone(len(x), period)
    a, b = dot(x, cosine), dot(x, sine)
    size = np.hypot(a, b) + 1e-300
    carrier = (a * cosine + b * sine) / size
    first, last, inside, outside, _ = fit_gate(x, carrier, period, float(0))
    sums = np.zeros((2, 5))
    for n in range(len(x)):
        row, level = (sums[0], inside) if first <= n < last else (sums[1], outside)
        quadrature = level * (b * cosine[n] - a * sine[n]) / size
        pull, weight = (x[n] - level * carrier[n]) * quadrature, quadrature * quadrature
        row[0], row[1], row[2] = row[0] + weight, row[1] + weight * n, row[2] + weight * n * n
        row[3], row[4] = row[3] + pull, row[4] + pull * n
    # Each side has its own angle, since a sag may come with a jump.
    slope, spread = 0.0, 0.1 * period * period
    for row in sums:
        slope += row[4] - row[3] * row[1] / (row[0] + 1e-300)
        spread += row[2] - row[1] * row[1] / (row[0] + 1e-300)
    return 1 / (1 / period + min(max(slope / spread, -0.2 / period), 0.2 / period) / (2 * np.pi))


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
