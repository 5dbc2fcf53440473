"""The default detector's estimate of when a change happened.

Before the change each phase is a combination of three shapes: the fundamental's sine and cosine, and the
distortion seen in earlier cycles. After it, a phase may have the same wave at another amplitude, any other
combination of the shapes, or a transient of unknown form. The estimate is the mean of the posterior over the
instant, averaged over those models.
"""

from dataclasses import dataclass

import numpy as np

from pqml._jit import jit
from pqml.measure.cycles import sample_at

_NOISE_FLOOR = 2e-4  # per unit; no model of a real wave is better than this
_PRIOR_VARIANCE = 0.25  # of a change in amplitude, per unit squared


@dataclass(frozen=True)
class Template:
    """One cycle of each phase's distortion, per unit of its fundamental."""

    distortion: np.ndarray  # (phases, points + 4), wrapped by two points at either end
    origin: float
    period: float
    amplitude: float

    @classmethod
    def average(cls, voltage: np.ndarray, scale: np.ndarray, end: float, cycles: int, period: float) -> "Template":
        points = int(np.ceil(period))
        origin = end - cycles * period
        positions = np.clip(origin + np.arange(cycles * points) * (period / points), 0, voltage.shape[1] - 1)
        folded = sample_at(voltage, positions).reshape(len(voltage), cycles, points).sum(axis=1)
        spectrum = np.fft.rfft(folded)
        power = spectrum.real**2 + spectrum.imag**2
        amplitude = np.sqrt(power[:, 1]) * scale * 2 / (points * cycles)
        if points >= 32:  # with fewer, harmonics may fill most of the spectrum
            spectrum[power < 6 * np.sort(power)[:, [points // 4]]] = 0
        spectrum[:, 1] = 0
        shape = np.fft.irfft(spectrum, points) * (scale / (cycles * np.maximum(amplitude, 0.1)))[:, None]
        return cls(np.hstack([shape[:, -2:], shape, shape[:, :2]]), origin, period, float(amplitude.max()))

    def shapes(self, first: int, last: int) -> np.ndarray:
        """The three shapes from sample `first` to `last`, as (phases, samples, 3)."""
        turns = (np.arange(first, last) - self.origin) / self.period % 1
        shapes = np.empty((len(self.distortion), len(turns), 3))
        shapes[:, :, 0], shapes[:, :, 1] = np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)
        shapes[:, :, 2] = sample_at(self.distortion, 2 + turns * (self.distortion.shape[1] - 4))
        return shapes


@jit
def innovations(x: np.ndarray, shapes: np.ndarray, memory: float) -> np.ndarray:
    """What a recursive least-squares fit of the shapes fails to predict, scaled to the variance of the noise."""
    out = np.empty(x.shape)
    keep = 1 - 1 / memory
    for phase in range(len(x)):
        covariance, fit, gain = 1e4 * np.eye(3), np.zeros(3), np.zeros(3)
        for n in range(x.shape[1]):
            error, spread = x[phase, n], keep
            for i in range(3):
                error -= fit[i] * shapes[phase, n, i]
                gain[i] = 0.0
                for j in range(3):
                    gain[i] += covariance[i, j] * shapes[phase, n, j]
                spread += gain[i] * shapes[phase, n, i]
            out[phase, n] = error / np.sqrt(spread)
            for i in range(3):
                fit[i] += gain[i] * error / spread
                for j in range(i + 1):
                    covariance[i, j] = covariance[j, i] = (covariance[i, j] - gain[i] * gain[j] / spread) / keep
    return out


def place(x: np.ndarray, shapes: np.ndarray, earliest: int, alarm: int, period: float) -> tuple[float, float]:
    """The position of the change between `earliest` and `alarm`, and its size as a per-unit amplitude.

    `x` must be steady before `earliest`, and should run on for a third of a cycle after `alarm`.
    """
    rough = variance_change(innovations(x[:, :alarm].copy(), shapes[:, :alarm].copy(), period), earliest)
    # The window must close before the next change, which may be only half a cycle away.
    end = min(max(rough + int(0.3 * period) + 1, alarm), x.shape[1])
    steady = max(rough - int(period / 16), earliest)
    candidates = min(alarm, end) - earliest
    evidence, power = np.zeros(candidates), 0.0
    for row, row_shapes in zip(x, shapes, strict=True):
        models, change = _model_evidence(row[:end], row_shapes[:end], earliest, candidates, steady, rough, period)
        best = models.max(axis=0)
        evidence += best + np.log(np.exp(models - best).sum(axis=0))
        power += change
    weights = np.exp(evidence - evidence.max())
    # Sample n is the first that changed, so the instant lies between n - 1 and n.
    return earliest + float(weights @ np.arange(candidates) / weights.sum()) - 0.5, float(np.sqrt(2 * power))


@jit
def variance_change(residual: np.ndarray, earliest: int) -> int:
    """The most likely sample at which the variance rose."""
    total = np.zeros(residual.shape[1] + 1)
    for n in range(residual.shape[1]):
        total[n + 1] = total[n] + _NOISE_FLOOR**2
        for phase in range(len(residual)):
            total[n + 1] += residual[phase, n] ** 2
    count = residual.shape[1]
    best, least = count - 1, np.inf
    for n in range(max(earliest, 1), count):
        before, after = total[n] / n, (total[count] - total[n]) / (count - n)
        cost = n * np.log(before) + (count - n) * np.log(after)
        if after > before and cost < least:
            best, least = n, cost
    return best


@jit
def _model_evidence(
    x: np.ndarray, shapes: np.ndarray, earliest: int, candidates: int, steady: int, rough: int, period: float
) -> tuple[np.ndarray, float]:
    """Log evidence of six models for each candidate first sample, and the mean square of the change."""
    count = len(x)
    # Sums from each sample to the end: of shape times shape in columns 0-2, and of shape times x in column 3.
    tail = np.zeros((count + 1, 3, 4))
    for n in range(count - 1, -1, -1):
        for i in range(3):
            for j in range(4):
                tail[n, i, j] = tail[n + 1, i, j] + shapes[n, i] * (shapes[n, j] if j < 3 else x[n])
    before, after, whole = _fit(tail[0] - tail[steady]), _fit(tail[rough]), _fit(tail[0])
    squares, misfit = np.zeros(count + 1), 0.0
    for n in range(count):
        error, joint = x[n], x[n]
        for i in range(3):
            error -= before[i, 3] * shapes[n, i]
            joint -= whole[i, 3] * shapes[n, i]
        squares[n + 1] = squares[n] + error * error
        misfit += joint * joint
    noise = squares[steady] / max(steady - 3, 1) + _NOISE_FLOOR**2
    # The wave's angle comes from before the change, unless the line was all but dead then.
    live = before if np.hypot(before[0, 3], before[1, 3]) > 0.15 * np.hypot(after[0, 3], after[1, 3]) else after
    angle = np.arctan2(live[1, 3], live[0, 3])
    direction = np.array([np.cos(angle), np.sin(angle), 0.0])

    out = np.empty((6, candidates))
    system, ridge = np.empty((3, 4)), noise / _PRIOR_VARIANCE
    ramp = max(int(period / 40), 1)
    for k in range(candidates):
        n = earliest + k
        # Normal equations of the change, once the part that a fit without any change explains is taken out.
        for i in range(3):
            system[i, 3] = tail[n, i, 3]
            for j in range(3):
                system[i, 3] -= tail[n, i, j] * whole[j, 3]
                system[i, j] = tail[n, i, j]
                for p in range(3):
                    for q in range(3):
                        system[i, j] -= tail[n, i, p] * whole[p, q] * tail[n, q, j]
        out[0, k] = -misfit / (2 * noise)  # this phase did not change
        for model in range(1, 3):  # the amplitude changed: of the fundamental alone, or of the distortion too
            direction[2] = model - 1.0
            weight, pull = ridge, 0.0
            for i in range(3):
                pull += direction[i] * system[i, 3]
                for j in range(3):
                    weight += direction[i] * system[i, j] * direction[j]
            weight = max(weight, ridge)
            out[model, k] = out[0, k] + pull * pull / (2 * noise * weight) - np.log(weight / ridge) / 2
        out[3, k] = out[0, k]  # any combination of the shapes, by Gaussian elimination
        for i in range(3):
            pivot = max(system[i, i], 0.0) + ridge
            out[3, k] += system[i, 3] ** 2 / (2 * noise * pivot) - np.log(pivot / ridge) / 2
            for j in range(i + 1, 3):
                for p in range(j, 4):
                    system[j, p] -= system[i, j] * system[i, p] / pivot
        # A transient: noise of a larger variance, which starts at once or grows over a fortieth of a cycle.
        level = max((squares[count] - squares[n]) / (count - n), noise)
        flat = -squares[n] / noise - (count - n) * np.log(level / noise) - (squares[count] - squares[n]) / level
        grown = flat
        for j in range(min(ramp, count - n)):
            variance, square = (
                noise + (level - noise) * ((j + 0.5) / ramp) ** 2,
                squares[n + j + 1] - squares[n + j],
            )
            grown += np.log(level / variance) + square / level - square / variance
        out[4, k], out[5, k] = flat / 2 - 4, grown / 2 - 4  # the price of the fitted variance
    return out, (squares[count] - squares[rough]) / (count - rough)


@jit
def _fit(normal: np.ndarray) -> np.ndarray:
    """Invert normal equations by Gauss-Jordan: the inverse in columns 0-2, and the solution in column 3."""
    out = normal.copy()
    for i in range(3):
        out[i, i] += 1e-7
    for i in range(3):
        pivot = out[i, i]
        out[i, i] = 1.0
        for j in range(4):
            out[i, j] /= pivot
        for row in range(3):
            if row != i:
                factor = out[row, i]
                out[row, i] = 0.0
                for j in range(4):
                    out[row, j] -= factor * out[i, j]
    return out
