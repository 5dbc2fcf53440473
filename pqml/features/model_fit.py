"""Parameters of one model that can hold every disturbance of IEEE 1159."""

from typing import Any, Self

import numpy as np

from pqml._arrays import dot, median, tone
from pqml._jit import jit
from pqml.features._envelope import fit_flicker, fit_gate, refine_period
from pqml.features._residual import (
    ORDERS,
    fit_harmonics,
    fit_impulse,
    fit_ringing,
    fold,
    harmonic_wave,
    pulses,
)
from pqml.features.base import PhaseFeatures
from pqml.features.waves import Waves, prepare

_SAME_LEVEL = 0.12
_SMALL_HARMONIC = 0.035


class ModelFitFeatures(PhaseFeatures):
    """Fits (fundamental + harmonics) x gate x flicker + periodic pulses + transient + noise to each channel.

    Sizes are per unit of the healthy level, and times are in cycles. A ``_score`` is the square root of the
    squared error that a part saves, over the noise. If the training records share one voltage level, `fit` notes it
    as `level_`. It serves only to tell a sag from a swell when an event touches an end of the record.
    """

    NAMES = (
        *("gate_level", "gate_cycles", "gate_score", "gate_jump", "gate_reaches_end"),
        *("flicker_depth", "flicker_frequency", "flicker_score", "flicker_inside", "flicker_outside"),
        *("thd", "h2", "h3", "h5", "h7", "h357_least", "h_even", "h_high", "dc", "thd_inside", "thd_outside"),
        *("notch_score", "notch_depth", "spike_score", "spike_height", "pulse_contrast", "pulse_median"),
        *("impulse_score", "impulse_height", "ring_score", "ring_amplitude", "ring_frequency", "ring_inside"),
        *("ring_contrast", "burst_contrast", "ring_long_score", "noise", "misfit", "frequency_offset"),
        *("notch_evidence", "spike_evidence", "impulse_evidence", "gate_over_0_1", "gate_departure"),
    )

    def fit(self, X: Any, y: Any = None) -> Self:
        super().fit(X)
        peaks = prepare(X, self.fs, self.f0, self.currents).peaks[:, : self.n_voltages_]
        level = float(np.median(peaks))
        self.level_ = level if np.mean(np.abs(peaks / level - 1) < _SAME_LEVEL) > 0.7 else 0.0
        return self

    def _measure_channel(self, x: np.ndarray, period: float, waves: Waves, record: int, channel: int) -> np.ndarray:
        expected = self.level_ / waves.peaks[record, channel] if channel < waves.voltages else 0.0
        return _fit(x, period, waves.fs / waves.f0, expected)


@jit
def _envelope(x: np.ndarray, carrier: np.ndarray, period: float, start: float) -> tuple[np.ndarray, np.ndarray]:
    """Alternate between gate and flicker. Returns the envelope, and the parameters of both with the misfit.

    It begins with the gate if `start` is 0, with the flicker if it is negative, and else with a flicker of that period.
    """
    count, gate_first = len(x), start == 0
    flicker, gate = np.ones(count), np.ones(count)
    # Numba would compile a copy of each function that is given a plain literal.
    first, last, inside, outside, gate_saved = int(0.0), int(0.0), 1.0, 1.0, 0.0
    flicker_period, a, b, flicker_saved = start, 0.0, 0.0, 0.0
    for step in range(0 if gate_first else 1 if start < 0 else 2, 4 if gate_first else 6):
        if step % 2 == 0:
            alongside = flicker_period if step == 2 and not gate_first else 0.0
            first, last, inside, outside, gate_saved = fit_gate(
                x, carrier if alongside else carrier * flicker, period, alongside
            )
            for n in range(count):
                gate[n] = inside if first <= n < last else outside
        else:
            flicker_period, a, b, flicker_saved = fit_flicker(x, carrier * gate, first, last, period)
            cosine, sine = tone(count, flicker_period)
            level = 1.0 if step > 1 or gate_first else max(dot(x, carrier) / (dot(carrier, carrier) + 1e-300), 0.05)
            for n in range(count):
                flicker[n] = 1 + (a * cosine[n] + b * sine[n]) / level
    shaped, misfit = carrier * flicker, 0.0
    match, weight = dot(x[first:last], shaped[first:last]), dot(shaped[first:last], shaped[first:last])
    inside, outside = match / (weight + 1e-9), (dot(x, shaped) - match) / (dot(shaped, shaped) - weight + 1e-9)
    for n in range(count):
        gate[n] = flicker[n] * (inside if first <= n < last else outside)
        misfit += (x[n] - gate[n] * carrier[n]) ** 2
    parameters = (
        first + 0.0,
        last + 0.0,
        inside,
        outside,
        gate_saved,
        flicker_period,
        a,
        b,
        flicker_saved,
        misfit,
    )
    return gate, np.array(parameters)


@jit
def _distortion(phasors: np.ndarray) -> tuple[float, float, float]:
    """The root sum of squares of the odd harmonics, of the even ones, and of those above the seventh."""
    odd, even, high = 0.0, 0.0, 0.0
    for order in range(2, len(phasors)):
        power = phasors[order].real ** 2 + phasors[order].imag ** 2
        odd, even, high = (
            odd + power * (order % 2),
            even + power * (1 - order % 2),
            high + power * (order > 7),
        )
    return np.sqrt(odd), np.sqrt(even), np.sqrt(high)


@jit
def _fit(x: np.ndarray, period: float, nominal_period: float, expected: float) -> np.ndarray:
    period = refine_period(x, period)
    count, orders = len(x), min(ORDERS, int((period - 1) / 2))
    cosine, sine = tone(count, period)
    phasors = fit_harmonics(x.copy(), np.ones(count), cosine, sine, min(orders, 7))
    size = abs(phasors[1]) + 1e-12
    fundamental = (phasors[1].real * cosine - phasors[1].imag * sine) / size
    # A gate smears the spectrum, so the wave's shape is measured again under it.
    first, last, inside, outside, _ = fit_gate(x, fundamental, period, float(0))
    envelope = np.full(count, outside)
    envelope[first:last] = inside
    phasors = fit_harmonics(x.copy(), envelope, cosine, sine, min(orders, 7))
    size = abs(phasors[1]) + 1e-12
    carrier = harmonic_wave(phasors / size, cosine, sine)
    fundamental = (phasors[1].real * cosine - phasors[1].imag * sine) / size

    # A small gate can hide in flicker and flicker in a gate, so try both orders. A slow tone may itself be made of
    # a gate and a faster tone.
    envelope, fitted = _envelope(x, carrier, period, float(0))
    for factor in (0.0, 0.8, 0.6):
        is_slow = np.hypot(fitted[6], fitted[7]) > 0.03 and fitted[5] > 6 * period
        if abs(inside - outside) < 0.35 * max(inside, outside) and (factor == 0 or is_slow):
            other, other_fitted = _envelope(x, carrier, period, factor * fitted[5] if factor else -1.0)
            if other_fitted[9] < fitted[9]:
                envelope, fitted = other, other_fitted
    first, last, inside, outside = int(fitted[0]), int(fitted[1]), fitted[2], fitted[3]
    # Which side is healthy? The record's start, unless too little of it lies outside the gate to tell.
    swap = first < period / 16
    if min(inside, outside) < 0.15 * max(inside, outside):
        swap = inside > outside
    elif first < period / 4 or last > count - period / 4:
        distances = abs(inside - expected), abs(outside - expected)
        swap = distances[0] < distances[1] if min(distances) < _SAME_LEVEL * expected else swap
    healthy, changed = (inside, outside) if swap else (outside, inside)
    healthy = max(healthy, 1e-6)
    in_event, in_health = np.empty(count), np.empty(count)
    for n in range(count):
        within = (first <= n < last) != swap
        in_event[n], in_health[n] = healthy * within, healthy * (not within)
    event_samples = count - (last - first) if swap else last - first

    # Harmonics may follow the gate or ignore it, so each side has its own.
    residual = x - envelope * fundamental
    if abs(changed / healthy - 1) > 0.08 and event_samples > 0.9 * period:
        # A recorder's filter rounds the gate's edges, and that is no transient.
        blur = max(int(period / 24), 2)
        for edge in (first, last):
            for n in range(max(edge - blur, 0), min(edge + blur, count)):
                residual[n] = envelope[n] * (carrier[n] - fundamental[n])
    overall = fit_harmonics(residual.copy(), envelope, cosine, sine, orders)
    low_orders = fit_harmonics(residual, envelope, cosine, sine, min(orders, 7))
    # A narrow pulse is itself a set of small harmonics, so only the large ones are kept out of its fit.
    small = np.zeros(len(low_orders), np.complex128)
    for k in range(2, len(small)):
        small[k] = low_orders[k] if abs(low_orders[k]) < _SMALL_HARMONIC else 0.0
    pulsed = residual + envelope * (
        harmonic_wave(small, cosine, sine) + low_orders[0].real * (abs(low_orders[0]) < _SMALL_HARMONIC)
    )
    if last - first > period and count - (last - first) > period:
        inner = fit_harmonics(residual, in_event, cosine, sine, min(orders, 7))
        outer = fit_harmonics(residual, in_health, cosine, sine, min(orders, 7))
    else:
        inner, outer = np.zeros(ORDERS + 1, np.complex128), np.zeros(ORDERS + 1, np.complex128)
    inner, outer = inner + low_orders * (changed / healthy), outer + low_orders
    turned = (inner[1] + changed / healthy * phasors[1] / size) * (outer[1] + phasors[1] / size).conjugate()

    cycle_mean, cycle_median = fold(pulsed, period)
    points, cycles = len(cycle_mean), count / period
    sign = np.empty(points)
    for point in range(points):
        sign[point] = 1.0 if fundamental[min(int(point * period / points + 0.5), count - 1)] >= 0 else -1.0

    # The noise is what does not repeat, in the quieter half of the record.
    lag, half = int(period + 0.5), max(int(period / 2), 2)
    unrest = np.empty((count - lag) // half)
    for block in range(len(unrest)):
        change = residual[lag + block * half : lag + (block + 1) * half] - residual[block * half : (block + 1) * half]
        unrest[block] = dot(change, change) / (2 * half)
    usual, total, kept = median(unrest), 0.0, 0
    for value in unrest:
        if value <= 2 * usual:
            total, kept = total + value, kept + 1
    noise = np.sqrt(total / max(kept, 1)) + 1e-4 * healthy
    trains, steady = (
        pulses(cycle_mean, sign, noise * noise / cycles),
        pulses(cycle_median, sign, noise * noise / cycles),
    )
    notch, depth, spike, height = trains[0, 0], trains[0, 1], trains[1, 0], trains[1, 1]
    steady_notch, steady_spike = steady[0, 0], steady[1, 0]
    impulse, impulse_height, impulse_evidence = fit_impulse(residual, period, noise * noise)
    ring, amplitude, order, start = fit_ringing(residual, period, 0.2)
    long_ring = fit_ringing(residual, period, 0.5)[0] if period < 1000 else ring
    burst, running = 0.0, 0.0
    for n in range(count):
        running += residual[n] ** 2 - (residual[n - half] ** 2 if n >= half else 0.0)
        burst = max(burst, running)

    flicker_cosine, flicker_sine = tone(count, fitted[5])
    depths = np.zeros(2)
    for side in range(2):
        mask = in_event if side == 0 else in_health
        pull, weight = 0.0, 1e-9
        for n in range(count):
            shape = (fitted[6] * flicker_cosine[n] + fitted[7] * flicker_sine[n]) * carrier[n] * mask[n]
            level = (changed if side == 0 else healthy) * carrier[n]
            pull, weight = pull + (x[n] - level) * shape, weight + shape * shape
        depths[side] = pull / weight
    flicker = np.hypot(fitted[6], fitted[7])

    odd, even, high = _distortion(overall)
    h3, h5, h7 = abs(overall[3]), abs(overall[5]), abs(overall[7])
    notch_score, spike_score = np.sqrt(notch * cycles) / noise, np.sqrt(spike * cycles) / noise
    return np.array(
        (
            changed / healthy,
            event_samples / period,
            np.sqrt(max(fitted[4], 0.0)) / noise,
            abs(np.arctan2(turned.imag, turned.real)),
            1.0 * (in_event[count - 1] > 0),
            flicker,
            period / fitted[5],
            np.sqrt(max(fitted[8], 0.0)) / noise,
            depths[0] * flicker,
            depths[1] * flicker,
            np.hypot(odd, even),
            abs(overall[2]),
            h3,
            h5,
            h7,
            min(h3, h5, h7),
            even,
            high,
            abs(overall[0]),
            _distortion(inner)[0],
            _distortion(outer)[0],
            notch_score,
            depth / healthy,
            spike_score,
            height / healthy,
            (spike_score - notch_score) / (spike_score + notch_score + 1e-9),
            (np.sqrt(steady_spike) - np.sqrt(steady_notch)) * np.sqrt(cycles) / noise,
            np.sqrt(impulse) / noise,
            impulse_height / healthy,
            np.sqrt(ring) / noise,
            amplitude / healthy,
            order,
            1.0 * (in_event[min(start + half // 4, count - 1)] > 0),
            ring / (ring + impulse + 1e-300),
            burst / (half * noise * noise),
            np.sqrt(long_ring) / noise,
            noise / healthy,
            np.sqrt(dot(residual, residual) / count) / noise,
            abs(nominal_period / period - 1),
            np.log1p(trains[0, 2]),
            np.log1p(trains[1, 2]),
            np.log1p(impulse_evidence),
            # The standard's own boundaries, magnified: a tree's bins are too coarse to find them in the level.
            np.tanh((changed / healthy - 0.1) / 0.004),
            np.tanh((abs(changed / healthy - 1) - 0.07) / 0.03),
        )
    )
