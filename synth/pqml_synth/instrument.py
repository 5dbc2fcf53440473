"""What the recorder does to a waveform. Every effect is off unless its key is set."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pqml_synth.draws import Draws
from pqml_synth.ranges import ConfigError, Range, require_choice, require_number, require_range
from pqml_synth.truth import Parameters
from pqml_synth.wave import column

_OVERSAMPLING = 8


@dataclass(frozen=True)
class Instrument:
    anti_alias: float | None = None  # cut-off of a Butterworth filter, as a fraction of fs
    anti_alias_order: int = 4
    gain_error: Range = 0.0  # drawn for each channel, as a fraction
    clip: Range = None  # per unit of the nominal peak voltage
    bits: int | None = None
    full_scale: float = 4.0  # of the converter, per unit of the nominal peak voltage
    current_full_scale: float = 100.0  # per unit of the healthy peak current
    noise_corner: float | None = None  # Hz; above it the noise falls by 6 dB an octave

    def __post_init__(self) -> None:
        if self.anti_alias is not None:
            require_number(self.anti_alias, "anti_alias", 0.01, 0.5)
        require_choice(self.anti_alias_order, range(1, 11), "anti_alias_order")
        require_range(self.gain_error, "gain_error", -0.99, 100)
        if self.clip is not None:
            require_range(self.clip, "clip", 1e-3)
        if self.bits is not None:
            require_choice(self.bits, range(2, 33), "number of bits")
        require_number(self.full_scale, "full_scale", 1e-3)
        require_number(self.current_full_scale, "current_full_scale", 1e-3)
        if self.noise_corner is not None:
            require_number(self.noise_corner, "noise_corner", 1e-3)

    @property
    def oversampling(self) -> int:
        """How many points a sample the waveform needs, for the filter to act as an analog one does."""
        return 1 if self.anti_alias is None else _OVERSAMPLING

    @property
    def settling_samples(self) -> int:
        return 0 if self.anti_alias is None else int(4 * self.anti_alias_order / self.anti_alias)

    def sample(self, signal: np.ndarray, oversampling: int) -> np.ndarray:
        """Filter and decimate. The filter is causal, so it delays the waveform and not the truth."""
        if self.anti_alias is not None:
            from scipy.signal import sosfilt

            signal = sosfilt(_butterworth(self.anti_alias_order, self.anti_alias / oversampling), signal)
        return signal[..., ::oversampling]


@cache
def _butterworth(order: int, cutoff: float) -> np.ndarray:
    from scipy.signal import butter

    return np.asarray(butter(order, cutoff, fs=1, output="sos"))


@dataclass(frozen=True)
class NoiseLevel:
    snr_db: Range  # healthy fundamental's power over the noise's; None for no noise
    distribution: str

    def __post_init__(self) -> None:
        if self.snr_db is not None:
            try:
                require_range(self.snr_db, "snr_db", -20)
            except ConfigError as error:
                raise ConfigError(f"{error} (null switches the noise off)") from None
        require_choice(self.distribution, ("gaussian", "uniform"), "noise")


class Recorder:
    """The instrument as drawn for several records. Successive calls continue the same coloured noise."""

    def __init__(self, instrument: Instrument, noise: NoiseLevel, draws: Draws, fs: float) -> None:
        self.instrument, self.noise, self.draws, self.fs = instrument, noise, draws, fs
        self.parameters: Parameters = {}
        self._last_noise: dict[str, np.ndarray] = {}
        if noise.snr_db is not None:
            self.parameters["snr_db"] = draws.value("snr_db", noise.snr_db)
        if instrument.clip is not None:
            self.parameters["clip"] = draws.value("clip", instrument.clip)

    def voltage(self, signal: np.ndarray, peak: np.ndarray, nominal_peak: float, block: int = 0) -> np.ndarray:
        signal = self._sense("v", signal, peak, block)
        if "clip" in self.parameters:
            limit = column(self.parameters["clip"]) * nominal_peak
            signal = np.clip(signal, -limit, limit)
        return self._quantise(signal, np.asarray(self.instrument.full_scale * nominal_peak))

    def current(self, signal: np.ndarray, peak: np.ndarray, block: int = 0) -> np.ndarray:
        signal = self._sense("i", signal, peak, block)
        return self._quantise(signal, self.instrument.current_full_scale * column(peak))

    def _sense(self, quantity: str, signal: np.ndarray, peak: np.ndarray, block: int) -> np.ndarray:
        if "snr_db" in self.parameters:
            noise = self._unit_noise(quantity, signal.shape[1:], block)
            noise *= column(peak / np.sqrt(2) * 10 ** (-self.parameters["snr_db"] / 20))
            noise += signal
            signal = noise
        if self.instrument.gain_error != 0:
            names = [f"gain_{quantity}{phase}" for phase in "abc"[: signal.shape[1]]]
            self.parameters |= {name: 1 + self.draws.value(name, self.instrument.gain_error) for name in names}
            signal = signal * np.column_stack([self.parameters[name] for name in names])[:, :, None]
        return signal

    def _unit_noise(self, quantity: str, shape: tuple[int, ...], block: int) -> np.ndarray:
        white = self.draws.child(f"{quantity} {block}").noise("noise", shape, self.noise.distribution)
        if self.instrument.noise_corner is None:
            return white
        from scipy.signal import lfilter

        pole = np.exp(-2 * np.pi * self.instrument.noise_corner / self.fs)
        last = self._last_noise.get(quantity)
        if last is None:
            last = self.draws.noise(f"{quantity} before", (*shape[:-1], 1))
        coloured = lfilter([np.sqrt(1 - pole**2)], [1, -pole], white, zi=pole * last)[0]
        self._last_noise[quantity] = coloured[..., -1:].copy()
        return coloured

    def _quantise(self, signal: np.ndarray, full_scale: np.ndarray) -> np.ndarray:
        if self.instrument.bits is None:
            return signal
        codes = 2 ** (self.instrument.bits - 1)
        return np.clip(np.round(signal * (codes / full_scale)), -codes, codes - 1) * (full_scale / codes)
