"""Plots of detectors' and classifiers' scores."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pqml.report.style import PHASE_COLOURS, grid, styled


@styled()
def delay_histograms(delays: Mapping[str, np.ndarray]) -> Figure:
    """One panel a detector, each on its own scale, since they differ a hundredfold. Delays are in seconds."""
    columns = min(len(delays), 4)
    rows = -(-len(delays) // columns)
    figure, axes = grid(rows, columns, 3.2 * max(columns, 2), 2.4 * rows)
    for axis, (name, values) in zip(axes.flat, delays.items(), strict=False):
        found = 1e3 * values[~np.isnan(values)]
        reach = max(float(np.abs(found).max(initial=0)), 0.01)
        axis.hist(found, np.linspace(-reach, reach, 42))
        axis.axvline(0, color="black", linewidth=0.6)
        axis.set(title=f"{name}: {len(found)} of {len(values)} found", xlabel="delay (ms)", ylabel="transitions")
    for axis in axes.flat[len(delays) :]:
        axis.set_visible(False)
    return figure


@styled()
def confusion_matrix(counts: pd.DataFrame) -> Figure:
    side = 3.0 + 0.33 * len(counts)
    figure, axes = grid(1, 1, side + 0.5, side)
    axis, values = axes[0, 0], counts.to_numpy()
    shares = values / np.maximum(values.sum(axis=1, keepdims=True), 1)
    axis.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for row, column in zip(*np.nonzero(values), strict=True):
        colour = "white" if shares[row, column] > 0.55 else "black"
        axis.text(column, row, values[row, column], ha="center", va="center", color=colour, fontsize=8)
    names = [str(name)[:40] for name in counts.index]
    axis.set_xticks(range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor")
    axis.set_yticks(range(len(names)), names)
    axis.set(xlabel="predicted", ylabel="true")
    return figure


@styled()
def ranking(values: pd.Series, label: str) -> Figure:
    figure, axes = grid(1, 1, 7.5, 1 + 0.22 * len(values))
    axes[0, 0].barh(list(values.index[::-1]), values.to_numpy()[::-1])
    axes[0, 0].set_xlabel(label)
    return figure


@styled()
def mistakes(voltages: np.ndarray, titles: list[str], fs: float) -> Figure:
    rows = -(-len(titles) // 3)
    figure, axes = grid(rows, 3, 12, 2.3 * rows)
    for axis, record, title in zip(axes.flat, voltages, titles, strict=False):
        for row, colour in zip(record, PHASE_COLOURS, strict=False):
            axis.plot(np.arange(len(row)) / fs, row, color=colour, linewidth=0.6)
        axis.set_title(title, fontsize=8)
    for axis in axes.flat[len(titles) :]:
        axis.set_visible(False)
    return figure
