"""Joint triggering point detection (Okelola et al.)."""

from dataclasses import dataclass

from pqml.detect.base import Detection, Detector
from pqml.detect.cusum import CusumDetector
from pqml.detect.wavelet import WaveletDetector
from pqml.errors import require_positive
from pqml.recording import Recording

PUBLISHED_SAMPLES = 31  # equation 6: (x - y)^2 / 10^6 <= 10^-3


@dataclass(frozen=True, kw_only=True)
class JtpdDetector(Detector):
    """Accepts a CUSUM point and a wavelet point that agree, and takes the earlier.

    They agree within 31 samples, as published, or within `tolerance` seconds if that is given. `threshold` is the
    CUSUM's. Each test vouches for the other, so both can be set lower than they would be alone.
    """

    threshold: float = 15.0
    wavelet_threshold: float = 3.5
    wavelet: str = "db4"
    tolerance: float | None = None
    signal: str = "residual"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._parts()
        if self.tolerance is not None:
            require_positive(self.tolerance, "tolerance")

    def scan(self, recording: Recording) -> list[Detection]:
        tolerance = self.tolerance or (PUBLISHED_SAMPLES + 0.5) / recording.fs
        sums, details = (part.scan(recording) for part in self._parts())
        found = []
        for x in sums:
            y = min(details, key=lambda y: abs(y.time - x.time), default=None)
            if y is not None and abs(y.time - x.time) <= tolerance:
                found.append(Detection(min(x.time, y.time), max(x.alarm, y.alarm), x.strength))
        return found

    def _parts(self) -> tuple[CusumDetector, WaveletDetector]:
        details = WaveletDetector(
            threshold=self.wavelet_threshold, wavelet=self.wavelet, hold=0.02, compensation="none"
        )
        return CusumDetector(threshold=self.threshold, signal=self.signal), details
