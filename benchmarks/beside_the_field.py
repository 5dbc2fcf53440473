"""Draws our circuit events beside an independent solver's and beside field faults: beside_the_field.py OUT.png"""

import sys
from pathlib import Path

from common import outside_data

import numpy as np
import pandas as pd

import pqml
from pqml.report.style import PHASE_COLOURS, grid, to_png


def draw(axes, record, onset, cycles, title):
    period = record.fs / record.f0
    shown = np.arange(
        int(onset * record.fs - period), min(int(onset * record.fs + cycles * period), record.voltage.shape[1])
    )
    for axis, signal, name in zip(axes, (record.voltage, record.current), ("voltage", "current"), strict=True):
        for row, colour in zip(signal / np.abs(signal[:, : int(period)]).max(), PHASE_COLOURS, strict=True):
            axis.plot((shown / record.fs - onset) * record.f0, row[shown], color=colour, linewidth=0.6)
        axis.set_title(f"{title}: {name}", fontsize=8)


labels = pd.read_csv(outside_data("feeder-sim/labels.csv")).groupby("cause").first().drop("none")
theirs = [(cause, f"feeder-sim/{row.file}", row.onset_s) for cause, row in labels.iterrows()]
theirs += [("fault", f"rte-faults/{name}.npz", onset) for name, onset in (("08", 0.316), ("11", 0.284))]
figure, axes = grid(len(theirs), 4, 15, 1.9 * len(theirs))
for index, (row, (cause, name, onset)) in enumerate(zip(axes, theirs, strict=True)):
    changes = {"direction": "downstream"} | ({"type": "abc", "cycles": 3} if name.startswith("rte") else {})
    ours = pqml.make_generator("feeder", classes=[cause], disturbances={cause: changes}).record(index)
    cycles = 9 if cause in ("fault", "transformer_energizing") else 2
    draw(row[:2], ours, ours.transitions[0], cycles, f"ours, {cause}")
    draw(row[2:], pqml.read(outside_data(name)), onset, cycles, name)
Path(sys.argv[1]).write_bytes(to_png(figure, 90))
