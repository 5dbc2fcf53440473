"""Norms of the time-domain negative sequence (Moon et al.)."""

import numpy as np

from pqml.errors import PqmlError
from pqml.features.base import WaveFeatures
from pqml.features.waves import Waves
from pqml.measure.negative_sequence import MOON_FEATURES, dead_band, moon_features, negative_sequence


class NegativeSequenceFeatures(WaveFeatures):
    """Moon's f1 to f4, the two combined features, and the peak, after the histogram's dead band.

    `weights` multiply f1 to f4. `band_weight` is the paper's C, `bins` is sqrt or sturges, and `published`
    selects the dead band exactly as printed. With one phase, the other two are made by delaying it; with two,
    the first is used in that way.
    """

    NAMES = (*MOON_FEATURES, "peak")

    def __init__(
        self,
        fs: float,
        f0: float,
        currents: int | None = None,
        weights: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0),
        band_weight: float = 1.5,
        bins: str = "sqrt",
        published: bool = False,
    ) -> None:
        super().__init__(fs, f0, currents)
        self.weights = weights
        self.band_weight = band_weight
        self.bins = bins
        self.published = published

    def _measure(self, waves: Waves) -> np.ndarray:
        if len(self.weights) != 4:
            raise PqmlError("weights needs four numbers, one each for f1 to f4")
        return np.array(
            [
                np.concatenate([self._norms(waves.record(index)[rows], period) for rows in waves.quantities()])
                for index, period in enumerate(waves.periods)
            ]
        )

    def _norms(self, signal: np.ndarray, period: float) -> np.ndarray:
        h = negative_sequence(signal if len(signal) == 3 else signal[:1], period)
        filtered = dead_band(h, self.band_weight, self.bins, self.published).apply(h)
        return np.append(moon_features(filtered, period, tuple(self.weights)), np.nanmax(np.abs(h)))
