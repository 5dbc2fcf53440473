"""One look for every plot."""

import io
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

PHASE_COLOURS = ("#0072B2", "#D55E00", "#009E73")  # told apart with any colour vision

_STYLE: Any = {
    "text.parse_math": False,  # a label with a dollar sign is still a label
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
}


def styled() -> Any:
    """A decorator for functions that draw. It leaves the user's own matplotlib settings alone."""
    return matplotlib.rc_context(_STYLE)


def grid(rows: int, columns: int, width: float, height: float, **shared: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def to_png(figure: Figure, dpi: int = 100) -> bytes:
    buffer = io.BytesIO()
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if axis.get_scale() != "linear"):
        axis.set_major_formatter("{x:g}")  # the usual powers of ten are written in the maths that we switch off
    with warnings.catch_warnings(), styled():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()
