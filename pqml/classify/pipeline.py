"""Feature sets and an estimator, joined into one scikit-learn pipeline."""

from collections.abc import Mapping
from typing import Any

from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.impute import SimpleImputer
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import get_tags

from pqml.features import HOSFeatures, ModelFitFeatures, NegativeSequenceFeatures, ZeroCrossingFeatures


def make_classifier(fs: float, f0: float) -> Pipeline:
    """The default classifier, unfitted, for records sampled at `fs` Hz on a grid of `f0` Hz.

    X is (records, samples) or (records, channels, samples), in any unit. Two channels are a voltage and a
    current, and six are three of each.
    """
    features = {
        "model_fit": ModelFitFeatures(fs, f0),
        "hos": HOSFeatures(fs, f0),
        "negative_sequence": NegativeSequenceFeatures(fs, f0),
        "zero_crossings": ZeroCrossingFeatures(fs, f0),
    }
    estimator = HistGradientBoostingClassifier(
        max_leaf_nodes=8,
        min_samples_leaf=5,
        max_features=0.3,
        l2_regularization=1.0,
        early_stopping=False,
        random_state=0,
    )
    return make_pipeline(features, estimator)


def make_pipeline(features: Mapping[str, Any], estimator: Any) -> Pipeline:
    steps: list[tuple[str, Any]] = [("features", FeatureUnion(list(features.items())))]
    steps.append(("impute", SimpleImputer(strategy="median", keep_empty_features=True)))
    if not (hasattr(estimator, "__sklearn_tags__") and get_tags(estimator).input_tags.allow_nan):
        steps.append(("scale", StandardScaler()))
    return Pipeline([*steps, ("classifier", estimator)])
