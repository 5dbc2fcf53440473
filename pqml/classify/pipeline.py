"""Feature sets and an estimator, joined into one scikit-learn pipeline."""

import warnings
from collections.abc import Mapping
from typing import Any

from sklearn.ensemble import ExtraTreesClassifier
from sklearn.impute import SimpleImputer
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import QuantileTransformer, StandardScaler
from sklearn.utils import get_tags

from pqml.features import CourseFeatures, HOSFeatures, ModelFitFeatures


def make_classifier(fs: float, f0: float) -> Pipeline:
    """The default classifier, unfitted, for records sampled at `fs` Hz on a grid of `f0` Hz.

    X is (records, samples) or (records, channels, samples), in any unit. Two channels are a voltage and a
    current, and six are three of each.
    """
    features = {"model_fit": ModelFitFeatures(fs, f0), "hos": HOSFeatures(fs, f0), "course": CourseFeatures(fs, f0)}
    estimator = ExtraTreesClassifier(200, max_features=0.3, class_weight="balanced", random_state=0)
    return make_pipeline(features, estimator)


class _Ranks(QuantileTransformer):
    """As its base, without the warning that a small data set has fewer records than quantiles."""

    def fit(self, X: Any, y: Any = None) -> Any:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return super().fit(X, y)


def make_pipeline(features: Mapping[str, Any], estimator: Any) -> Pipeline:
    steps: list[tuple[str, Any]] = [("features", FeatureUnion(list(features.items())))]
    steps.append(("impute", SimpleImputer(strategy="median", keep_empty_features=True)))
    if not (hasattr(estimator, "__sklearn_tags__") and get_tags(estimator).input_tags.allow_nan):
        # Only trees take NaN, and only trees ignore scale. The scores span decades, so ranks suit the others best.
        steps.append(("scale", _Ranks(n_quantiles=200, random_state=0)))
        steps.append(("centre", StandardScaler()))
    return Pipeline([*steps, ("classifier", estimator)])
