"""A trained classifier with all that it needs to be used elsewhere."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import expit, logit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.model_selection import GroupKFold
from sklearn.multiclass import OneVsRestClassifier

from pqml.classify.layout import Layout

FORMAT_VERSION = 1
UNKNOWN, NORMAL = "unknown", "normal"
_INNER_FOLDS = 3
_MOST_REFERENCES = 2000
_SMOOTHING = 1e-3  # a forest's vote of zero is not a probability of zero

Folds = list[tuple[np.ndarray, np.ndarray]]


class Model(ClassifierMixin, BaseEstimator):
    """A pipeline with a calibrated confidence, and a test for input that is unlike its training data.

    Both are fitted on the training records alone. With `multi_label`, a label such as ``harmonics+sag`` is a set,
    and each member has its own classifier. `lead` is how many cycles before its event each record was cut, if it was.
    """

    def __init__(self, pipeline: Any, layout: Layout, multi_label: bool = False, lead: float | None = None) -> None:
        self.pipeline = pipeline
        self.layout = layout
        self.multi_label = multi_label
        self.lead = lead

    def fit(self, X: np.ndarray, y: Any, groups: Any = None, tune: Callable[..., Any] | None = None) -> Self:
        """`tune(estimator, features, targets, folds)` may return an estimator with better settings."""
        y, groups = np.asarray(y, str), np.arange(len(y)) if groups is None else np.asarray(groups)
        self.format_version_ = FORMAT_VERSION
        self.cycles_ = float(np.median(np.isfinite(X.reshape(len(X), -1, X.shape[-1])[:, 0]).sum(axis=1)))
        self.cycles_ *= self.layout.f0 / self.layout.fs
        self.features_ = clone(self.pipeline[:-1])
        features, estimator = self.features_.fit_transform(X, y), clone(self.pipeline[-1])
        self.classes_ = np.unique([part for label in y for part in parts_of(label)] if self.multi_label else y)
        targets, count = self.targets(y), min(_INNER_FOLDS, len(set(groups)))
        folds = list(GroupKFold(count, shuffle=True, random_state=0).split(features, y, groups)) if count > 1 else []
        folds = [(train, test) for train, test in folds if len(set(y[train])) > 1]
        estimator = OneVsRestClassifier(estimator) if self.multi_label else estimator
        estimator = tune(estimator, features, targets, folds) if tune and folds else estimator
        self.estimator_, self.temperature_ = clone(estimator).fit(features, targets), 1.0
        if folds:
            scores = [self._scores(clone(estimator).fit(features[a], targets[a]), features[b]) for a, b in folds]
            self._calibrate(np.vstack(scores), np.concatenate([targets[test] for _, test in folds]))
        self._learn_the_usual(features, groups)
        return self

    def targets(self, labels: np.ndarray) -> np.ndarray:
        if not self.multi_label:
            return labels
        return np.array([np.isin(self.classes_, parts_of(label)) for label in labels], int)

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.decide(self.features_.transform(X))[0]

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        """Calibrated, with a column for each of `classes_`."""
        return self._probabilities(self._scores(self.estimator_, self.features_.transform(X)), self.temperature_)

    def verdicts(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Labels and their confidence. Unfamiliar records get `unknown` and NaN."""
        features = self.features_.transform(X)
        (labels, confidence), strange = self.decide(features), self.is_unfamiliar(features)
        return np.where(strange, UNKNOWN, labels), np.where(strange, np.nan, confidence)

    def decide(self, features: np.ndarray, estimator: Any = None) -> tuple[np.ndarray, np.ndarray]:
        scores = self._scores(self.estimator_ if estimator is None else estimator, features)
        p = self._probabilities(scores, self.temperature_)
        if not self.multi_label:
            return self.classes_[p.argmax(axis=1)], p.max(axis=1)
        return np.array(["+".join(self.classes_[row > 0.5]) or NORMAL for row in p]), np.maximum(p, 1 - p).prod(axis=1)

    def is_unfamiliar(self, features: np.ndarray) -> np.ndarray:
        return np.asarray(cdist(self._scaled(features), self.references_).min(axis=1) > self.reach_)

    def _scores(self, estimator: Any, features: np.ndarray) -> np.ndarray:
        """Log odds for each of `classes_`, from whatever the estimator offers."""
        if hasattr(estimator, "predict_proba"):
            p = np.clip(estimator.predict_proba(features), _SMOOTHING, 1 - _SMOOTHING)
            raw = logit(p) if self.multi_label else np.log(p)
        elif hasattr(estimator, "decision_function"):
            raw = estimator.decision_function(features)
            raw = np.column_stack([-raw, raw]) if raw.ndim == 1 else raw
        else:
            said = estimator.predict(features)
            raw = 2.0 * (said if self.multi_label else said[:, None] == estimator.classes_) - 1
        if self.multi_label:
            return np.asarray(raw[:, -len(self.classes_) :])
        scores = np.repeat(raw.min(axis=1, keepdims=True) - 1, len(self.classes_), axis=1)  # a fold may lack a class
        scores[:, np.searchsorted(self.classes_, estimator.classes_)] = raw
        return scores

    def _probabilities(self, scores: np.ndarray, temperature: float) -> np.ndarray:
        return np.asarray(expit(scores / temperature) if self.multi_label else softmax(scores / temperature, axis=1))

    def _calibrate(self, scores: np.ndarray, targets: np.ndarray) -> None:
        """Temperature scaling, on targets softened as Platt's are, so that a clean sweep does not promise certainty."""
        truth, doubt = targets if self.multi_label else targets[:, None] == self.classes_, 1 / (len(targets) + 2)
        soft = truth * (1 - doubt) + doubt / (2 if self.multi_label else len(self.classes_))

        def loss(log_temperature: float) -> float:
            p = np.clip(self._probabilities(scores, np.exp(log_temperature)), 1e-15, 1 - 1e-15)
            return float(-np.sum(soft * np.log(p) + self.multi_label * (1 - soft) * np.log1p(-p)))

        self.temperature_ = float(np.exp(minimize_scalar(loss, bounds=(-3, 3), method="bounded").x))

    def _learn_the_usual(self, features: np.ndarray, groups: np.ndarray) -> None:
        """A record is unfamiliar if it lies well beyond how far training records lie from other groups' records."""
        self.centre_, self.spread_ = np.median(features, axis=0), features.std(axis=0)
        self.spread_ = np.maximum(self.spread_, 0.05 * np.abs(self.centre_) + 0.005)
        chosen = np.random.default_rng(0).permutation(len(features))[:_MOST_REFERENCES]
        self.references_ = self._scaled(features[chosen])
        distances = cdist(self.references_, self.references_)
        nearest = np.where(groups[chosen, None] == groups[chosen], np.inf, distances).min(axis=1)
        self.reach_ = (
            1.35 * float(np.quantile(nearest, 0.99)) if np.isfinite(nearest).all() else 2 * float(distances.max())
        )

    def _scaled(self, features: np.ndarray) -> np.ndarray:
        # Compressed and capped, so that no single feature decides.
        return np.asarray(np.arcsinh((features - self.centre_) / self.spread_).clip(-4, 4), np.float32)


def parts_of(label: str) -> list[str]:
    return sorted({part.strip() for part in label.split("+")} - {NORMAL, ""})
