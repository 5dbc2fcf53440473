"""The default detector's alarm: does a residual rise above everything in its recent past?

A residual is reduced to blocks of about a sixteenth of a cycle. Three windows watch its energy, for impulses,
ringing and steps, and a fourth watches its fundamental, for steps that are smaller than the noise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pqml._jit import jit
from pqml.measure.cycles import cubic_weights

_HISTORY_CYCLES = 50
_INDEPENDENCE = 0.8  # interpolation correlates neighbouring samples a little


class Blocks(NamedTuple):
    energy: np.ndarray  # running total over blocks and phases, from 0
    smooth_energy: np.ndarray  # the same of the squared block sums: equal for white noise, larger for coloured
    variance: np.ndarray  # (blocks, 4): each window's estimate of the residual's variance, ending at that block
    widths: np.ndarray  # of the windows, in blocks
    freedom: np.ndarray  # their degrees of freedom
    size: int  # samples a block
    phases: int
    cycle: float  # blocks a cycle


def block_size(period: float) -> int:
    return max(round(period / 16), 1)


def summarise(energy: np.ndarray, sums: np.ndarray, size: int, period: float) -> Blocks:
    """`energy` is each block's sum of squares over the phases, and `sums` each phase's plain sum."""
    cycle = period / size
    half = max(round(cycle / 2), 2)
    widths = np.array([1, max(round(cycle / 8), 1), half, half])
    freedom = widths * float(size * len(sums))
    freedom[3] = 2 * len(sums)
    total = np.concatenate([[0.0], np.cumsum(energy)])
    rotor = np.exp(-2j * np.pi / cycle * np.arange(half)) * np.sqrt(2 / (half * size))
    smooth = np.concatenate([[0.0], np.cumsum(np.einsum("pb,pb->b", sums, sums))])
    variance = _window_variances(total, sums, widths, freedom, rotor)
    return Blocks(total, smooth, variance, widths, freedom, size, len(sums), cycle)


def summarise_residual(residual: np.ndarray, size: int, period: float) -> Blocks:
    blocks = residual[:, : residual.shape[1] // size * size].reshape(len(residual), -1, size)
    return summarise(np.einsum("pbn,pbn->b", blocks, blocks), blocks.sum(axis=2), size, period)


@jit
def cycle_difference(
    voltage: np.ndarray, scale: np.ndarray, periods: np.ndarray, size: int, blocks_a_period: int
) -> tuple[np.ndarray, np.ndarray]:
    """Block energies and sums of x(t) - x(t - T) in per unit. Each of `periods` serves `blocks_a_period` blocks."""
    phases, blocks = len(voltage), voltage.shape[1] // size
    energy, sums = np.zeros(blocks), np.zeros((phases, blocks))
    for phase in range(phases):
        x, gain = voltage[phase], scale[phase]
        for stretch in range(len(periods)):
            lag = int(periods[stretch]) + 1
            a, b, c, d = cubic_weights(lag - periods[stretch])
            first = max(stretch * blocks_a_period, (lag + size) // size)
            for block in range(first, min((stretch + 1) * blocks_a_period, blocks)):
                now, past = x[block * size : (block + 1) * size], x[block * size - lag - 1 :]
                squares, total = 0.0, 0.0
                for n in range(size):
                    error = now[n] - (a * past[n] + b * past[n + 1] + c * past[n + 2] + d * past[n + 3])
                    squares += error * error
                    total += error
                energy[block] += squares * gain * gain
                sums[phase, block] = total * gain
    return energy, sums


@jit
def _window_variances(
    total: np.ndarray, sums: np.ndarray, widths: np.ndarray, freedom: np.ndarray, rotor: np.ndarray
) -> np.ndarray:
    blocks = sums.shape[1]
    variance = np.zeros((blocks, 4))
    for window in range(3):
        for block in range(widths[window] - 1, blocks):
            variance[block, window] = (total[block + 1] - total[block + 1 - widths[window]]) / freedom[window]
    cosine, sine = rotor.real.copy(), rotor.imag.copy()
    for phase in range(len(sums)):
        row = sums[phase]
        for first in range(blocks - len(rotor) + 1):
            real, imag = 0.0, 0.0
            for n in range(len(rotor)):
                real += cosine[n] * row[first + n]
                imag += sine[n] * row[first + n]
            variance[first + len(rotor) - 1, 3] += (real * real + imag * imag) / freedom[3]
    return variance


def surprises(
    blocks: Blocks, history: int, start: int, threshold: float, least: float, fading: bool = False
) -> Iterator[tuple[int, int, float]]:
    """Each alarm from block `start` on: its window's first sample, one past its last, and the energy in it.

    The past that a block is judged against begins no earlier than block `history`. It ends half a cycle before
    the block, so that a slow rise cannot hide in it, but no earlier than `start`. `least` is the smallest change
    that counts, as a per-unit amplitude. If the past is the `fading` tail of a change, only its later half counts.
    """
    rise, block = max(threshold**2 / 8, 1.0), start - 1
    while True:
        block, width = _next_surprise(*blocks, history, start, block + 1, threshold, rise, least**2 / 2, fading)
        if block < 0:
            return
        first = max(block + 1 - width, 0)
        yield first * blocks.size, (block + 1) * blocks.size, blocks.energy[block + 1] - blocks.energy[first]


@jit
def _next_surprise(
    energy: np.ndarray,
    smooth_energy: np.ndarray,
    variance: np.ndarray,
    widths: np.ndarray,
    freedom: np.ndarray,
    size: int,
    phases: int,
    cycle: float,
    history: int,
    start: int,
    resume: int,
    threshold: float,
    rise: float,
    least_power: float,
    fading: bool,
) -> tuple[int, int]:
    white_spread = 2 / (9 * _INDEPENDENCE * freedom)
    white_spread[3] *= _INDEPENDENCE
    least_ratio = (1 - white_spread + threshold * np.sqrt(white_spread)) ** 3
    longest, lag, recent = int(_HISTORY_CYCLES * cycle), widths[2], int(1.5 * cycle)
    for block in range(resume, len(variance)):
        last = max(block - lag, start)
        first = max(history, last - longest, min(last - recent, (history + last) // 2) if fading else 0)
        count = (last - first) * size * phases
        mean = (energy[last] - energy[first]) / count + 1e-14
        for window in range(4):
            now = variance[block, window]
            if now <= least_ratio[window] * mean:
                continue
            if (now - mean) * freedom[window] < least_power * widths[window] * size:
                continue
            # An F test, by Paulson's normal approximation. Coloured noise has fewer degrees of freedom, and more
            # of its power at the fundamental.
            colour = max((smooth_energy[last] - smooth_energy[first]) / (count * mean), 1.0)
            ratio = now / (mean * colour) if window == 3 else now / mean
            spread = white_spread[window] if window == 3 else min(white_spread[window] * colour, 2 / 9)
            root, past_spread = ratio ** (1 / 3), min(2 * colour / (9 * _INDEPENDENCE * count), 2 / 9)
            score = ((1 - past_spread) * root - (1 - spread)) / np.sqrt(past_spread * root * root + spread)
            if score < threshold and now < 3 * threshold**2 * mean * (colour if window == 3 else 1.0):
                continue
            # Flicker, ringing and arcing are not stationary, so it must also tower over the past's peak.
            rival = window if last - first >= 2 * widths[window] - 1 else min(window, 1)
            bar, past = mean + (now - mean) / rise, last - 1
            if rival != window and window == 3:
                bar = bar * freedom[3] / freedom[2] + mean
            while past >= first + widths[rival] - 1 and variance[past, rival] <= bar:
                past -= 1
            if past < first + widths[rival] - 1:
                return block, widths[window]
    return -1, 0


def unrepeated_energy(voltage: np.ndarray, scale: np.ndarray, first: int, last: int, period: float) -> float:
    """The energy of x(t) - x(t - T) in per unit, forgiving a sharp edge that has moved by a sample.

    The edge of a notch falls on another sample in each cycle, and that is no change.
    """
    lag = int(period) + 1
    since = max(first - lag - 1, 0)
    past = voltage[:, since : last - lag + 3] * scale[:, None]
    now = voltage[:, since + lag + 1 : last] * scale[:, None]
    taps = np.stack([past[:, k : k + now.shape[1]] for k in range(4)])
    error = now - np.tensordot(cubic_weights(lag - period), taps, 1)
    bends = np.abs(np.diff(voltage[:, since : since + lag + 3], 2)) * scale[:, None]
    usual = np.sort(bends)[:, [bends.shape[1] // 2]]
    at_edge = np.abs(np.diff(taps, 2, axis=0)).max(axis=0) > 4 * usual + 0.01
    error = np.where(at_edge, now - np.clip(now, taps.min(axis=0), taps.max(axis=0)), error)
    return float(np.vdot(error, error))
