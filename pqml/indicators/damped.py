"""Up to three damped sinusoids fitted to a filtered transient (Caujolle et al., equation 7 and figure 5)."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pqml.indicators.filtered import anti_harmonic, cycle_at
from pqml.indicators.least_squares import Separable, fit_separable, project
from pqml.recording import Recording

# Each pass adds a component, raises the rate and shortens the window, since faster ringing dies sooner.
_PASSES = ((4, 1.9), (2, 1.4), (1, 1.0))  # (largest stride, cycles)
_MOST_POINTS_A_CYCLE = 512
_RISE_SECONDS = 2.5e-4  # left out: the bus collapses in this time, through cables and the recorder's filter
_LOWEST_ORDER = 1.8
_LEAST_EXPLAINED = 0.6


class Component(NamedTuple):
    amplitude: float  # at the given instant, in the recording's unit
    frequency: float  # Hz
    damping: float  # 1/s
    angle: float  # radians of a sine


@dataclass(frozen=True)
class DampedFit:
    """`components` come strongest first. A failed fit has none, and `failure` says why."""

    components: tuple[Component, ...] = ()
    phase: int = 0
    explained: float = np.nan  # share of the transient's energy above the noise
    failure: str | None = None

    @property
    def main(self) -> Component:
        return self.components[0] if self.components else Component(np.nan, np.nan, np.nan, np.nan)

    def curve(self, elapsed: np.ndarray) -> np.ndarray:
        """The fitted ringing, `elapsed` seconds after the instant."""
        waves = [
            a * np.exp(-d * elapsed) * np.sin(2 * np.pi * f * elapsed + angle) for a, f, d, angle in self.components
        ]
        return np.sum(waves, axis=0) + np.zeros(len(elapsed))


def damped_fit(recording: Recording, time: float, quantity: str = "voltage", steady_change: bool = True) -> DampedFit:
    """Fit the phase with the largest transient, from `time` on.

    A switching also steps the fundamental, and the filter passes that step for two cycles. With `steady_change` it
    is fitted alongside; without, as published, it is left to the damped components.
    """
    cycle = cycle_at(recording, time)
    elapsed, values = anti_harmonic(recording, time, quantity=quantity)
    risen, peak = elapsed >= _RISE_SECONDS, float(np.abs(values).max(initial=0))
    elapsed, values = elapsed[risen], values[:, risen]
    turns, rate = elapsed / cycle, recording.fs * cycle
    if len(turns) < max(0.5 * rate, 16) or not np.isfinite(values).all():
        return DampedFit(failure="it needs two cycles before the event and half a cycle after, at 16 samples or more")
    plain = [project(partial(_basis, turns, steady_change), row, np.zeros(0)) for row in values]
    phase = int(np.argmax([fit.cost for fit in plain]))
    y, parameters = values[phase], np.zeros(0)
    quiet = anti_harmonic(recording, time - 0.3 * cycle, 0.5, 0, quantity).values[phase]
    quiet = quiet[np.isfinite(quiet)]
    noise = float(np.mean(quiet**2)) if len(quiet) > 3 else float(np.median(np.diff(y) ** 2))
    noise = max(noise, 1e-10 * float(np.max(y**2)), 1e-300)
    for stride, window in _PASSES:
        inside = turns <= window
        known = project(partial(_basis, turns[inside], steady_change), y[inside], parameters)
        guess = np.append(parameters, _next_guess(turns[inside], known.residual, rate))
        step = max(min(stride, int(rate / (5 * guess[::2].max()))), int(rate / _MOST_POINTS_A_CYCLE), 1)
        count = len(guess) // 2
        low, high = (
            np.tile([_LOWEST_ORDER, np.log(0.02)], count),
            np.tile([0.49 * rate / step, np.log(rate / step)], count),
        )
        fit = fit_separable(partial(_basis, turns[inside][::step], steady_change), y[inside][::step], guess, low, high)
        better = project(partial(_basis, turns[inside], steady_change), y[inside], fit.parameters)
        gain = known.cost - better.cost
        if gain < max(40 * noise, 0.005 * plain[phase].cost) or not _is_plausible(better, peak):
            break
        parameters = fit.parameters
    if len(parameters) == 0:
        return DampedFit(phase=phase, failure="no oscillation stands out from the noise")
    fit = project(partial(_basis, turns[turns <= 1], steady_change), y[turns <= 1], parameters)
    before = project(partial(_basis, turns[turns <= 1], steady_change), y[turns <= 1], np.zeros(0)).cost
    explained = min((before - fit.cost) / max(before - noise * len(fit.residual), noise), 1.0)
    if explained < _LEAST_EXPLAINED or not _is_plausible(fit, peak):
        return DampedFit(phase=phase, failure=f"damped sinusoids explain only {max(explained, 0):.0%} of the transient")
    components = [
        Component(float(np.hypot(a, b)), order / cycle, float(np.exp(decay)) / cycle, float(np.arctan2(b, a)))
        for (order, decay), (a, b) in zip(
            parameters.reshape(-1, 2), fit.coefficients[: len(parameters)].reshape(-1, 2), strict=True
        )
    ]
    components.sort(key=lambda c: c.amplitude**2 * np.expm1(-2 * c.damping * cycle) / c.damping)
    return DampedFit(tuple(components), phase, explained)


def _basis(turns: np.ndarray, steady_change: bool, parameters: np.ndarray) -> np.ndarray:
    """Each pair of parameters is a frequency in harmonic orders and the log of the damping a cycle."""
    poles = 2j * np.pi * parameters[::2] - np.exp(parameters[1::2])
    waves = np.exp(turns[:, None] * np.append(poles, [2j * np.pi] * steady_change))
    return np.column_stack([np.dstack([waves.imag, waves.real]).reshape(len(turns), -1), np.ones(len(turns))])


def _next_guess(turns: np.ndarray, residual: np.ndarray, rate: float) -> tuple[float, float]:
    """The frequency and damping whose matched filter answers most strongly."""
    size, best = 4 * len(turns), (-1.0, _LOWEST_ORDER, 0.0)
    orders = np.fft.rfftfreq(size, 1 / rate)
    for damping in (0.5, 2.0, 8.0, 24.0):
        weights = np.exp(-damping * turns)
        power = np.abs(np.fft.rfft(residual * weights, size)) ** 2 / (weights @ weights) * (orders >= _LOWEST_ORDER)
        best = max(best, (float(power.max()), float(orders[np.argmax(power)]), float(np.log(damping))))
    return best[1:]


def _is_plausible(fit: Separable, peak: float) -> bool:
    """Two huge components that cancel each other fit well and mean nothing."""
    return bool(np.abs(fit.coefficients[: len(fit.parameters)]).max() < 3 * peak)
