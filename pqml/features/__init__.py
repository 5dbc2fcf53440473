"""Feature sets as scikit-learn transformers with named columns. See docs/classification.md."""

from pqml.features.course import CourseFeatures
from pqml.features.events import IndicatorFeatures, SegmentFeatures
from pqml.features.hos import HOSFeatures
from pqml.features.model_fit import ModelFitFeatures
from pqml.features.negative_sequence import NegativeSequenceFeatures
from pqml.features.spectral import HarmonicFeatures, WaveletFeatures
from pqml.features.zero_crossings import ZeroCrossingFeatures

__all__ = [
    "CourseFeatures",
    "HOSFeatures",
    "HarmonicFeatures",
    "IndicatorFeatures",
    "ModelFitFeatures",
    "NegativeSequenceFeatures",
    "SegmentFeatures",
    "WaveletFeatures",
    "ZeroCrossingFeatures",
]
