"""The rules of `analyze` on our own circuit events, and on the outside records that they were not developed on."""

import sys
import warnings

from common import outside_data

import pandas as pd

import pqml

warnings.simplefilter("ignore", pqml.PqmlWarning)


def verdict(recording):
    events = pqml.analyze(recording)
    return ("none", None) if events.empty else (events["cause"][0], events["direction"][0])


def report(title, rows):
    table = pd.DataFrame(rows, columns=["true", "side", "cause", "direction"])
    named, banks = table[~table["cause"].isin(["none", "unknown"])], table[table["true"] == "capacitor_energizing"]
    print(f"\n{title}: {(table['true'] == table['cause']).sum()} of {len(table)} causes right;", end=" ")
    print(f"{(named['true'] == named['cause']).mean():.1%} of those named;", end=" ")
    print(f"{(banks['side'] == banks['direction']).sum()} of {len(banks)} capacitor directions")
    print(pd.crosstab([table["true"], table["side"].fillna("")], table["cause"].str[:13]).to_string())


records = pqml.make_generator("feeder", seed=int(sys.argv[1]) if len(sys.argv) > 1 else 20261221).batch(800)
truth = [(r.label, r.events[0].parameters["direction"]) if r.events else ("none", None) for r in records]
for title, currents in (("our feeder", True), ("our feeder without currents", False)):
    found = [verdict(pqml.Recording(r.voltage, r.fs, current=r.current if currents else None)) for r in records]
    report(title, [(*true, *said) for true, said in zip(truth, found, strict=True)])
if len(sys.argv) == 1:
    labels = pd.read_csv(outside_data("feeder-sim/labels.csv"))
    report(
        "feeder-sim",
        [
            (row.cause, row.direction, *verdict(pqml.read(outside_data("feeder-sim") / row.file)))
            for row in labels.itertuples()
        ],
    )
    for path in sorted(outside_data("rte-faults").glob("*.npz")):
        print(path.name, pqml.analyze(pqml.read(path))["cause"].tolist())
