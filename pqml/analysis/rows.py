"""The rows of the event table."""

import math
from dataclasses import dataclass

import pandas as pd

from pqml.measure.iec import ieee1159_category, phase_names

RMS_VARIATIONS = ("sag", "swell", "interruption")
COLUMNS = {
    "start": float,
    "end": float,
    "duration": float,
    "category": object,
    "magnitude": float,
    "phases": object,
    "cause": object,
    "direction": object,
    "change": float,
    "ring_frequency": float,
    "damping": float,
    "recovery_time": float,
    "ieee1159": object,
    "evidence": object,
}


@dataclass(eq=False)
class Row:
    start: float
    end: float
    category: str
    magnitude: float
    phases: tuple[int, ...]
    change: float = math.nan  # of the rms level from before to after, as a fraction
    cause: str = "unknown"
    direction: str | None = None
    evidence: str = ""
    ring_frequency: float = math.nan
    damping: float = math.nan
    recovery_time: float = math.nan


def to_table(rows: list[Row], phases: tuple[str, ...], f0: float) -> pd.DataFrame:
    records = [
        vars(row)
        | {
            "duration": row.end - row.start,
            "phases": phase_names(phases, row.phases),
            "ieee1159": ieee1159_category(row.category, row.end - row.start, f0),
        }
        for row in sorted(rows, key=lambda row: (row.start, row.category))
    ]
    return pd.DataFrame(
        {name: pd.array([record[name] for record in records], dtype=kind).to_numpy() for name, kind in COLUMNS.items()}
    )
