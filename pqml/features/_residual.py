"""Fits what is left once the envelope is known: harmonics, pulses locked to the mains, and transients."""

import numpy as np

from pqml._arrays import median
from pqml._jit import jit

ORDERS = 13
PULSE_WIDTHS = (1, 2, 3)  # sixty-fourths of a cycle
PULSE_REPEATS = (1, 2, 4, 6)
# Anything smaller is not a disturbance, which keeps the largest noise sample from passing for one.
_LEAST_PULSE, _LEAST_IMPULSE = 0.06, 0.15


@jit
def fit_harmonics(
    residual: np.ndarray, envelope: np.ndarray, cosine: np.ndarray, sine: np.ndarray, orders: int
) -> np.ndarray:
    """Take harmonics that follow `envelope` out of `residual`, and return their phasors from order 0 up."""
    count = len(residual)
    out = np.zeros(ORDERS + 1, np.complex128)
    c, s = envelope.copy(), np.zeros(count)
    for order in range(orders + 1):
        cc, ss, xc, xs = 1e-9, 1e-9, 0.0, 0.0
        for n in range(count):
            cc += c[n] * c[n]
            ss += s[n] * s[n]
            xc += residual[n] * c[n]
            xs += residual[n] * s[n]
        a, b = xc / cc, xs / ss
        out[order] = complex(a, -b)
        for n in range(count):
            residual[n] -= a * c[n] + b * s[n]
            c[n], s[n] = c[n] * cosine[n] - s[n] * sine[n], s[n] * cosine[n] + c[n] * sine[n]
    return out


@jit
def harmonic_wave(phasors: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> np.ndarray:
    real, imag = np.zeros(len(cosine)), np.zeros(len(cosine))
    for order in range(len(phasors) - 1, 0, -1):
        p, q = phasors[order].real, phasors[order].imag
        for n in range(len(cosine)):
            a, b = real[n] + p, imag[n] + q
            real[n], imag[n] = a * cosine[n] - b * sine[n], a * sine[n] + b * cosine[n]
    return real


@jit
def fold(signal: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the median over the cycles at each point of one cycle."""
    points = int(period + 0.5)
    mean, middle, column = np.zeros(points), np.zeros(points), np.empty(int(len(signal) / period) + 2)
    for point in range(points):
        count = 0
        while True:
            n = int((count + point / points) * period + 0.5)
            if n >= len(signal):
                break
            column[count] = signal[n]
            mean[point] += signal[n]
            count += 1
        mean[point] /= count
        middle[point] = median(column[:count])
    return mean, middle


@jit
def _add_evidence(total: float, gain: float) -> float:
    """log(exp(total) + exp(gain)), skipping terms too small to matter."""
    if gain < total - 7:
        return total
    return max(total, gain) + np.log1p(np.exp(-abs(total - gain)))


@jit
def pulses(cycle: np.ndarray, sign: np.ndarray, variance: float) -> np.ndarray:
    """Trains of pulses in one cycle, towards zero (row 0) and away from it (row 1).

    The columns are the squares that the best train explains, its height, and the log evidence summed over all trains.
    """
    points = len(cycle)
    total, out = np.zeros(2 * points + 1), np.zeros((2, 3))
    for n in range(2 * points):
        total[n + 1] = total[n] + cycle[n % points] * sign[n % points]
    for repeats in PULSE_REPEATS:
        for sixty_fourths in PULSE_WIDTHS:
            width = max(int(sixty_fourths * points / 64 + 0.5), 1)
            for start in range(int(points / repeats + 0.5) if 2 * width * repeats <= points else 0):
                pull = 0.0
                for k in range(repeats):
                    first = int(start + k * points / repeats + 0.5) % points
                    pull += total[first + width] - total[first]
                row, count = out[0 if pull < 0 else 1], width * repeats
                if pull * pull / count > row[0]:
                    row[0], row[1] = pull * pull / count, abs(pull) / count
                size = max(abs(pull) / count, _LEAST_PULSE)
                row[2] = _add_evidence(row[2], size * (abs(pull) - size * count / 2) / variance)
    return out


@jit
def fit_impulse(residual: np.ndarray, period: float, variance: float) -> tuple[float, float, float]:
    """Decaying exponentials: the squares that the best saves, its height, and the log evidence summed over all."""
    best, height, evidence = 0.0, 0.0, 0.0
    for decay in (period / 64, period / 36, period / 20):
        keep, match = np.exp(-1 / decay), 0.0
        weight = 1 / (1 - keep * keep)
        for n in range(len(residual) - 1, -1, -1):
            match = residual[n] + keep * match
            if match * match > best * weight:
                best, height = match * match / weight, abs(match) / weight
            size = max(abs(match) / weight, _LEAST_IMPULSE)
            gain = size * (abs(match) - size * weight / 2) / variance
            if gain > 0:
                evidence = _add_evidence(evidence, gain)
    return best, height, evidence


@jit
def fit_ringing(residual: np.ndarray, period: float, decay: float) -> tuple[float, float, float, int]:
    """The best sine that decays in `decay` cycles: squares saved, amplitude, harmonic order, start.

    A bank of resonators runs backwards in time, which is a matched filter for every start at once.
    """
    spacing = 0.25 / decay
    count = max(int((min(0.47 * period, 50.0) - 3) / spacing), 1)
    keep = np.exp(-1 / (decay * period))
    step_real, step_imag = np.empty(count, np.float32), np.empty(count, np.float32)
    for k in range(count):
        angle = 2 * np.pi * (3 + k * spacing) / period
        step_real[k], step_imag[k] = keep * np.cos(angle), keep * np.sin(angle)
    real, imag = np.zeros(count, np.float32), np.zeros(count, np.float32)
    best, order, start = np.float32(0.0), 3.0, 0
    stride = max(int(period / 16), 1)
    for n in range(len(residual) - 1, -1, -1):
        value = np.float32(residual[n] + 1e-12)  # keeps the resonators clear of denormal numbers
        for k in range(count):
            real[k], imag[k] = (
                value + real[k] * step_real[k] - imag[k] * step_imag[k],
                real[k] * step_imag[k] + imag[k] * step_real[k],
            )
        for k in range(count if n % stride == 0 else 0):
            power = real[k] * real[k] + imag[k] * imag[k]
            if power > best:
                best, order, start = power, 3 + k * spacing, n
    scale = 2 * (1 - keep * keep)
    return float(best) * scale, np.sqrt(float(best)) * scale, order, start
