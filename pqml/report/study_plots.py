"""General plots for the studies: curves, scatter plots and stacked traces."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pqml.report.style import grid, styled

_MARKERS = "os^Dv<>P*X"


def look(number: int) -> dict[str, Any]:
    """A colour and a marker that stay distinct for a hundred series."""
    return {"color": f"C{number % 10}", "marker": _MARKERS[(number + number // 10) % 10], "markersize": 4}


@styled()
def curves(table: pd.DataFrame, x: str, ys: Sequence[str], series: str, symlog: float | None = None) -> Figure:
    """A panel for each of `ys`, with a line for each value of the column `series`."""
    figure, axes = grid(1, len(ys), 4.6 * len(ys) + 2, 3.8)
    for axis, y in zip(axes[0], ys, strict=True):
        for number, (name, rows) in enumerate(table.groupby(series, sort=False)):
            axis.plot(rows[x], rows[y], label=f" {name}", **look(number))
        axis.set(xlabel=x.replace("_", " "), ylabel=y.replace("_", " "))
        if symlog:
            axis.set_xscale("symlog", linthresh=symlog)
            axis.set_xlim(left=-symlog / 10)
        axis.grid(alpha=0.25)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper")
    return figure


@styled()
def scatter(table: pd.DataFrame, planes: Sequence[tuple[str, str]], series: str) -> Figure:
    figure, axes = grid(1, len(planes), 5 * len(planes) + 1.5, 4.2)
    for axis, (x, y) in zip(axes[0], planes, strict=True):
        for number, (name, rows) in enumerate(table.groupby(series, sort=False)):
            axis.plot(rows[x], rows[y], linestyle="", alpha=0.6, label=f" {name}", **look(number))
        axis.set(xlabel=x, ylabel=y)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper")
    return figure


@styled()
def traces(
    panels: Mapping[str, tuple[np.ndarray, np.ndarray]], marks: Mapping[str, Sequence[float]] | None = None
) -> Figure:
    """Signals against time, one above the other, each with any instants marked on it."""
    figure, axes = grid(len(panels), 1, 10, 0.6 + 1.5 * len(panels), sharex=True)
    for axis, (name, (time, values)) in zip(axes[:, 0], panels.items(), strict=True):
        axis.plot(time, values, linewidth=0.7)
        axis.set_title(name, loc="left")
        for instant in (marks or {}).get(name, []):
            axis.axvline(instant, color="C3", linewidth=0.6)
    axes[-1, 0].set_xlabel("seconds")
    return figure


@styled()
def accuracy_against_delay(by_mean: pd.DataFrame, by_spread: pd.DataFrame, detectors: pd.DataFrame) -> Figure:
    figure, axes = grid(1, 2, 11, 3.8, sharey=True)
    panels = (by_mean, "mean_ms", "mean delay (ms)"), (by_spread, "std_ms", "standard deviation of the delay (ms)")
    for axis, (curve, column, label) in zip(axes[0], panels, strict=True):
        axis.plot(curve["delay_ms"], curve["accuracy"], color="black")
        for number, row in detectors.iterrows():
            axis.plot(
                row[column], row["accuracy"], linestyle="", label=row["detector"], **look(number) | {"markersize": 7}
            )
        axis.set_xscale("symlog", linthresh=1)
        axis.set(xlabel=label, ylabel="recognition accuracy")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper")
    return figure
