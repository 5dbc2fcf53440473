"""Which records train and which test. Records of one group never fall on both sides."""

import warnings
from typing import NamedTuple

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold

from pqml.errors import PqmlError, require_count


class Split(NamedTuple):
    train: np.ndarray
    test: np.ndarray


def grouped_folds(labels: np.ndarray, groups: np.ndarray, folds: int, seed: int) -> list[Split]:
    """Stratified folds of whole groups. Each record is tested once."""
    require_count(folds, "folds", 2)
    count, largest = len(set(groups)), np.unique(labels, return_counts=True)[1].max()
    if count < folds or largest < folds:
        scarce = f"{count} group(s)" if count < folds else f"at most {largest} record(s) a class"
        raise PqmlError(f"{folds} folds need more than {scarce}. Add records, or lower classify.folds")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        splits = StratifiedGroupKFold(folds, shuffle=True, random_state=seed).split(labels, labels, groups)
        return [Split(train, test) for train, test in splits if len(test)]


def held_out(labels: np.ndarray, groups: np.ndarray, test_share: float, seed: int) -> Split:
    """One split with about `test_share` of each class in the test set, as far as whole groups allow."""
    if not isinstance(test_share, float) or not 0 < test_share < 1:
        raise PqmlError(f"test_share must lie between 0 and 1, not {test_share!r}")
    classes, members = np.unique(labels, return_inverse=True)[1], np.unique(groups, return_inverse=True)[1]
    counts = np.zeros((members.max() + 1, classes.max() + 1))
    np.add.at(counts, (members, classes), 1)
    wanted, tested = test_share * counts.sum(axis=0), np.zeros(len(counts), bool)
    for group in np.random.default_rng(seed).permutation(len(counts)):
        if np.abs(wanted - counts[group]).sum() < np.abs(wanted).sum():
            tested[group], wanted = True, wanted - counts[group]
    if tested.all() or not tested.any():
        raise PqmlError(f"there are too few records or groups to hold out {test_share:.0%} of them")
    return Split(np.flatnonzero(~tested[members]), np.flatnonzero(tested[members]))
