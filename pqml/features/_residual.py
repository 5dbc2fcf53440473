"""Fits what is left once the envelope is known: harmonics, pulses locked to the mains, and transients."""

import numpy as np

from pqml._jit import jit
from pqml.features.waves import median

ORDERS = 13
PULSE_WIDTHS = (1, 2, 3)  # sixty-fourths of a cycle
PULSE_REPEATS = (1, 2, 4, 6)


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
def pulses(cycle: np.ndarray, sign: np.ndarray) -> tuple[float, float, float, float]:
    """The best train of pulses towards zero and away from it in one cycle: squares explained and height of each."""
    points = len(cycle)
    total = np.zeros(2 * points + 1)
    for n in range(2 * points):
        total[n + 1] = total[n] + cycle[n % points] * sign[n % points]
    notch, depth, spike, height = 0.0, 0.0, 0.0, 0.0
    for repeats in PULSE_REPEATS:
        for sixty_fourths in PULSE_WIDTHS:
            width = max(int(sixty_fourths * points / 64 + 0.5), 1)
            for start in range(int(points / repeats) + 1 if 2 * width * repeats <= points else 0):
                pull = 0.0
                for k in range(repeats):
                    first = int(start + k * points / repeats + 0.5) % points
                    pull += total[first + width] - total[first]
                saved, size = pull * pull / (width * repeats), pull / (width * repeats)
                if pull < 0 and saved > notch:
                    notch, depth = saved, -size
                if pull > 0 and saved > spike:
                    spike, height = saved, size
    return notch, depth, spike, height


@jit
def fit_impulse(residual: np.ndarray, period: float) -> tuple[float, float, int]:
    """The best decaying exponential, of a sixtieth or a twenty-fifth of a cycle: squares saved, height, start."""
    best, height, start = 0.0, 0.0, 0
    for decay in (period / 60, period / 25):
        keep, match = np.exp(-1 / decay), 0.0
        for n in range(len(residual) - 1, -1, -1):
            match = residual[n] + keep * match
            saved = match * match * (1 - keep * keep)
            if saved > best:
                best, height, start = saved, abs(match) * (1 - keep * keep), n
    return best, height, start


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
