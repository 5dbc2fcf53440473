"""Finds records that are copies of one another, with or without added noise."""

import numpy as np

_MOST_DIFFERENCE = 0.5  # rms of the difference over that of a record
_NEIGHBOURS = 12
_WHITE = 0.25  # correlation between neighbouring samples of the difference
_MOST_SAMPLES = 8192


def near_copies(X: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of records, from (records, channels, samples), that differ by no more than scale and white noise.

    Two real recordings never do, however alike: their angles and harmonics differ, so their difference is smooth.
    """
    X = np.nan_to_num(X[:, :, :_MOST_SAMPLES])
    X = X / np.maximum(np.linalg.norm(X, axis=2, keepdims=True), 1e-300)
    flat, pairs = X.reshape(len(X), -1).astype(np.float32), set()
    for first in range(0, len(X), 512):
        likeness = flat[first : first + 512] @ flat.T / X.shape[1]
        for a, row in enumerate(likeness, first):
            for b in np.argsort(-row)[: _NEIGHBOURS + 1]:
                if a != b and row[b] > 1 - _MOST_DIFFERENCE**2 / 2 and _differ_by_noise(X[a], X[b]):
                    pairs.add((min(a, int(b)), max(a, int(b))))
    return sorted(pairs)


def _differ_by_noise(a: np.ndarray, b: np.ndarray) -> bool:
    difference = a - b * np.sum(a * b, axis=1, keepdims=True)
    energy = np.sum(difference**2)
    return bool(energy < 1e-10 or np.sum(difference[:, 1:] * difference[:, :-1]) < _WHITE * energy)
