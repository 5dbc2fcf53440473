"""The waveform under construction, and the oscillators that fill it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pqml_synth._jit import jit
from pqml_synth.draws import Draws

PHASE_SHIFTS = np.exp(-2j * np.pi / 3 * np.arange(3))
_STRIDE = 32


@dataclass
class Wave:
    """Voltage in per unit of the healthy peak: ``imag(envelope * rotor) + rest``.

    Arrays broadcast to (records, phases, samples). The fundamental is kept apart so that a disturbance can
    turn its angle.
    """

    t: np.ndarray  # seconds, evenly spaced
    rotor: np.ndarray  # exp(j * angle) of each phase's healthy fundamental
    background: np.ndarray  # all that the healthy supply holds besides its fundamental
    envelope: np.ndarray
    rest: np.ndarray
    draws: Draws

    @classmethod
    def healthy(cls, t: np.ndarray, rotor: np.ndarray, background: np.ndarray, draws: Draws) -> "Wave":
        return cls(t, rotor, background, np.ones((1, 1, 1)), background, draws)

    def multiply(self, gain: np.ndarray) -> None:
        """Scale everything by |gain|, and turn the fundamental by its angle."""
        self.envelope = self.envelope * gain
        self.rest = self.rest * (np.abs(gain) if np.iscomplexobj(gain) else gain)

    def add(self, signal: np.ndarray) -> None:
        self.rest = self.rest + signal

    def voltage(self) -> np.ndarray:
        if np.iscomplexobj(self.envelope):
            return (self.envelope * self.rotor).imag + self.rest
        return self.envelope * self.rotor.imag + self.rest


def column(values: np.ndarray) -> np.ndarray:
    """One value a record, shaped to broadcast against a wave."""
    return values[:, None, None]


def oscillator(frequency: np.ndarray, degrees: np.ndarray, t: np.ndarray) -> np.ndarray:
    """exp(j (2 pi f t + angle)) as (records, 1, samples), for evenly spaced t.

    An outer product of coarse and fine steps needs few calls of exp.
    """
    omega = 2 * np.pi * frequency[:, None]
    coarse = np.exp(1j * (omega * t[::_STRIDE] + np.radians(degrees)[:, None]))
    fine = np.exp(1j * omega * (t[:_STRIDE] - t[0]))
    return (coarse[:, :, None] * fine[:, None, :]).reshape(len(omega), 1, -1)[:, :, : len(t)]


def harmonic_sum(rotor: np.ndarray, parameters: Mapping[str, np.ndarray], orders: list[int]) -> np.ndarray:
    """Sum of the harmonics drawn as ``h5`` and ``h5_angle``, each in its natural phase sequence."""
    if not orders:
        return np.zeros((1, 1, 1))
    coefficients = np.zeros((len(rotor), max(orders)), complex)
    for order in orders:
        angle = np.radians(parameters[f"h{order}_angle"])
        coefficients[:, order - 1] = parameters[f"h{order}"] * np.exp(1j * angle)
    return _power_series(np.ascontiguousarray(rotor), coefficients)


@jit
def _power_series(rotor: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """imag(sum of c[h] * rotor ** (h + 1)) by Horner's rule, a row at a time so that it vectorises."""
    records, phases, samples = rotor.shape
    out = np.zeros(rotor.shape)
    real = np.empty(samples)
    for record in range(records):
        for phase in range(phases):
            z, imag = rotor[record, phase], out[record, phase]
            real[:] = 0.0
            for order in range(coefficients.shape[1] - 1, -1, -1):
                c = coefficients[record, order]
                for n in range(samples):
                    a, b = real[n] + c.real, imag[n] + c.imag
                    real[n] = a * z[n].real - b * z[n].imag
                    imag[n] = a * z[n].imag + b * z[n].real
    return out
