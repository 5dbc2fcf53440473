"""make_classifier on fresh seeds and on field records, beside aeon's MiniRocket: classifier_accuracy.py [AEON_PYTHON]

aeon holds numba and numpy back, so it runs in an environment of its own, through minirocket.py.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from common import best_time, outside_data

import numpy as np
import pandas as pd
from sklearn.metrics import f1_score
from sklearn.model_selection import StratifiedGroupKFold

import pqml


def compare(title, preset, snr_db, classes, per_class):
    train, test = (
        pqml.make_generator(preset, snr_db=snr_db, seed=seed).batch(count * classes)
        for seed, count in ((20261221, 300), (20261222, per_class))
    )
    model = pqml.make_classifier(train.fs, train.f0).fit(train.voltage, train.labels)
    seconds = best_time(lambda: model[0].transform(test.voltage[:300])) / 300
    print(
        f"{title}: {model.score(test.voltage, test.labels):.2%}, features in {1e3 * seconds:.3f} ms a record",
        flush=True,
    )
    if len(sys.argv) > 1:
        with tempfile.TemporaryDirectory() as folder:
            np.savez(
                f"{folder}/records.npz", train=train.voltage, labels=train.labels, test=test.voltage, truth=test.labels
            )
            subprocess.run(
                [sys.argv[1], Path(__file__).with_name("minirocket.py"), f"{folder}/records.npz"], check=True
            )


labels = pd.read_csv(outside_data("incipient-faults/labels.csv"))
files = (np.load(outside_data("incipient-faults") / name) for name in labels["file"])
X, y, truth, said = (
    np.array([np.vstack([z["voltage"], z["current"]]) for z in files]),
    labels["label"].to_numpy(str),
    [],
    [],
)
for seed in range(3):
    for train, test in StratifiedGroupKFold(5, shuffle=True, random_state=seed).split(X, y, labels["group"]):
        truth += list(y[test])
        said += list(pqml.make_classifier(4096, 50).fit(X[train], y[train]).predict(X[test]))
print(
    f"incipient faults: accuracy {np.mean(np.equal(truth, said)):.3f},",
    f"macro F1 {f1_score(truth, said, average='macro'):.3f}",
    flush=True,
)
for snr_db in (40, 30, 20):
    compare(f"16 classes at {snr_db} dB", "literature16", snr_db, 16, 300)
compare("29 classes at 40 dB", "literature29", 40, 29, 100)
