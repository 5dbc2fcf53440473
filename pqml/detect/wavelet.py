"""The details of a discrete wavelet transform."""

from dataclasses import dataclass

import numpy as np

from pqml.detect.residual import ResidualDetector
from pqml.errors import PqmlError, require_count


@dataclass(frozen=True, kw_only=True)
class WaveletDetector(ResidualDetector):
    """Alarms on the largest details at one `level`.

    Okelola et al. name no wavelet; db4 is the usual one in this field. Their equations 9 and 10 swap the two
    filters: the details come from the high-pass one. A step at a zero crossing leaves almost nothing in them.
    """

    threshold: float = 5.0
    window: float = 0.0
    wavelet: str = "db4"
    level: int = 1

    def __post_init__(self) -> None:
        import pywt

        super().__post_init__()
        require_count(self.level, "level")
        if self.wavelet not in pywt.wavelist(kind="discrete"):
            raise PqmlError(f"unknown wavelet {self.wavelet!r}. Use a discrete one of PyWavelets, such as db4 or sym8")

    def residual(self, x: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, int]:
        import pywt

        step, filters = 2**self.level, pywt.Wavelet(self.wavelet)
        span = (filters.dec_len - 1) * (step - 1) + 1
        if x.shape[1] < 2 * span + periods[0]:
            raise PqmlError(f"the recording is too short for level {self.level} of {self.wavelet}")
        details = pywt.wavedec(x, filters, "zero", self.level)[1][:, : x.shape[1] // step]
        # Take off the delay before the filters' first large taps.
        high, low = (np.argmax(np.abs(taps) >= 0.25 * np.abs(taps).max()) for taps in (filters.dec_hi, filters.dec_lo))
        lag = int(high * step // 2 + low * (step // 2 - 1))
        spread = np.repeat(details, step, axis=1)[:, lag:]
        return np.pad(spread, ((0, 0), (0, x.shape[1] - spread.shape[1]))), span
