"""Feature sets as scikit-learn transformers with named columns. See docs/classification.md."""

from pqml.features.hos import HOSFeatures
from pqml.features.model_fit import ModelFitFeatures
from pqml.features.negative_sequence import NegativeSequenceFeatures
from pqml.features.zero_crossings import ZeroCrossingFeatures

__all__ = ["HOSFeatures", "ModelFitFeatures", "NegativeSequenceFeatures", "ZeroCrossingFeatures"]
