"""The search behind the baselines' defaults: the best F1 on records of a seed that no result uses."""

from itertools import product

import common  # noqa: F401

import pqml
from pqml import detect
from pqml.evaluate import detection_scores, score_record

GRIDS = {
    detect.KalmanDetector: {"threshold": [2.8, 4], "agility": [2, 8, 24], "hold": [0.4, 1.1, 2.1]},
    detect.AutoregressiveDetector: {"threshold": [2.5, 3.2], "hold": [0.4, 1.1, 2.1]},
    detect.WaveletDetector: {"threshold": [4.5, 5.5], "level": [1, 2, 3]},
    detect.CusumDetector: {"threshold": [15, 25], "ratio": [2, 4, 16]},
    detect.HosDetector: {"threshold": [0.02, 0.035, 0.05, 0.08]},
    detect.NegativeSequenceDetector: {"threshold": [0.02, 0.03, 0.04]},
    detect.RupturesDetector: {"threshold": [0.003, 0.01, 0.03], "shortest": [0.5, 1, 1.5]},
}
CLASSES = ["normal", "sag", "swell", "interruption", "oscillatory_transient"]

records = [
    record
    for fs, snr_db, phases in ((12800, 40, 1), (6400, 30, 1))
    for record in pqml.make_generator(fs=fs, snr_db=snr_db, phases=phases, classes=CLASSES, seed=7001).batch(50)
]
recordings = [pqml.Recording(record.voltage, record.fs, record.f0) for record in records]
for kind, grid in GRIDS.items():
    results = []
    for values in product(*grid.values()):
        settings = dict(zip(grid, values, strict=True))
        found = [kind(**settings).detect(recording)["time"] for recording in recordings]
        scores = detection_scores(
            [score_record(r.transitions, times, 0.8) for r, times in zip(records, found, strict=True)]
        )
        results.append(
            (round(scores["f1"], 3), round(scores["delay_mean_ms"], 2), round(scores["delay_std_ms"], 2), settings)
        )
    print(kind.__name__, *sorted(results, key=lambda result: -result[0])[:3], sep="\n  ")
