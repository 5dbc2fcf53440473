"""Scores for predicted labels. The truth comes first in every signature."""

import numpy as np
import pandas as pd

from pqml._arrays import ratio


def confusion(truth: np.ndarray, predicted: np.ndarray) -> pd.DataFrame:
    """Counts, with a row for each true class and a column for each predicted one."""
    classes, codes = np.unique(np.concatenate([truth, predicted]), return_inverse=True)
    counts = np.zeros((len(classes), len(classes)), int)
    np.add.at(counts, (codes[: len(truth)], codes[len(truth) :]), 1)
    return pd.DataFrame(counts, pd.Index(classes, name="true"), classes)


def class_scores(truth: np.ndarray, predicted: np.ndarray) -> pd.DataFrame:
    """Precision, recall and F1 of each true class. A class that is never predicted has a precision of 0."""
    counts = confusion(truth, predicted)
    hits, true, said = np.diag(counts), counts.sum(axis=1).to_numpy(), counts.sum(axis=0).to_numpy()
    scores = {
        "precision": ratio(hits, said, 0),
        "recall": ratio(hits, true, 0),
        "f1": ratio(2 * hits, true + said, 0),
    }
    return pd.DataFrame({"class": counts.index, "records": true, **scores})[true > 0].reset_index(drop=True)


def label_scores(truth: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    by_class = class_scores(truth, predicted)
    return {
        "accuracy": float(np.mean(truth == predicted)),
        "macro_f1": float(by_class["f1"].mean()),
        "balanced_accuracy": float(by_class["recall"].mean()),
    }
