"""find_transitions and find_steps on fresh seeds and outside data: detection_accuracy.py [OUT.png]"""

import sys
import warnings
from pathlib import Path

from common import outside_data

import numpy as np
import pandas as pd

import pqml
from pqml.evaluate import detection_scores, score_record
from pqml.report.style import grid, to_png
from pqml_synth import overlay

warnings.simplefilter("ignore", pqml.PqmlWarning)
SEED = 20261221


def scored(find, records, tolerance):
    scores = []
    for record in records:
        recording = pqml.Recording(record.voltage, record.fs)
        scores.append(score_record(record.transitions, find(recording)["time"], recording.duration, tolerance))
    found = sum(np.count_nonzero(~np.isnan(score.delays)) for score in scores)
    counts = (
        f"{found} of {sum(len(score.delays) for score in scores)} found, {sum(s.false_alarms for s in scores)} others"
    )
    return counts, {
        name: round(value, 4)
        for name, value in detection_scores(scores).items()
        if name in ("f1", "delay_mean_ms", "delay_std_ms")
    }


for snr_db in (40, 30):
    generator = pqml.make_generator(
        fs=12800, snr_db=snr_db, classes=["sag", "swell", "interruption", "oscillatory_transient"], seed=SEED
    )
    print(f"find_transitions at {snr_db} dB:", *scored(pqml.find_transitions, generator.batch(2000), 0.01))

labels = pd.read_csv(outside_data("feeder-sim/labels.csv"))
times = [pqml.find_transitions(pqml.read(outside_data("feeder-sim") / name))["time"] for name in labels["file"]]
labels["error_ms"], labels["found"] = (
    [1e3 * abs(t.min() - onset) for t, onset in zip(times, labels["onset_s"], strict=True)],
    [len(t) for t in times],
)
print(labels.groupby("cause").agg(records=("file", "size"), transitions=("found", "sum"), worst_ms=("error_ms", "max")))

nine = {"duration": 1680, "fs": 1920, "times": [140, 330, 505, 690, 880, 1075, 1290, 1590, 1592.8]}
for sizes in ([0.0036, 0.012], 0.0036):
    streams = (
        pqml.make_stream(seed=SEED + k, disturbances={"rms_step": {"size": sizes}}, **nine).record() for k in range(20)
    )
    print(f"find_steps, 20 profiles with steps of {sizes}:", scored(pqml.find_steps, streams, 0.1)[0])

reported = []
for path in sorted(outside_data("mains-wav").glob("*.wav")):
    mains, steps = (
        pqml.read(path),
        {"classes": ["rms_step"], "disturbances": {"rms_step": {"size": 0.005}}, "gap": [10, 30]},
    )
    laid = [overlay(mains.voltage, mains.fs, mains.f0, seed=SEED + k, **steps) for k in range(5)]
    own, profile = pqml.find_steps(mains), pqml.measure.rms(mains, 1, 1)
    print(path.name, f"untouched: {len(own)} steps; with added steps of 0.5 %:", scored(pqml.find_steps, laid, 0.25)[0])
    reported += [(path.stem, time, change, profile) for time, change in own.to_numpy()]

if len(sys.argv) > 1:
    figure, axes = grid(-(-len(reported) // 9), 9, 20, 1.5 * -(-len(reported) // 9))
    for axis, (name, time, change, profile) in zip(axes.flat, reported, strict=False):
        near = np.abs(profile.time - time) < 4
        axis.plot(
            profile.time[near] - time,
            100 * (profile.values[0, near] / np.median(profile.values[0, near]) - 1),
            linewidth=0.5,
        )
        axis.axvline(0, color="red", linewidth=0.5)
        axis.set_title(f"{name} {time:.1f} s {change:+.2%}", fontsize=8)
    for axis in axes.flat[len(reported) :]:
        axis.set_visible(False)
    Path(sys.argv[1]).write_bytes(to_png(figure, 75))
