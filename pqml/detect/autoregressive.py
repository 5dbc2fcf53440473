"""The prediction error of an autoregressive model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pqml.detect.residual import ResidualDetector
from pqml.errors import require_count

_CYCLES_AT_ONCE = 256


@dataclass(frozen=True, kw_only=True)
class AutoregressiveDetector(ResidualDetector):
    """Each cycle is predicted, a sample at a time, by a model of this `order` fitted to the `memory` cycles before.

    The lags are spread over a third of a cycle: neighbouring samples alone would follow any smooth change.
    """

    threshold: float = 3.0
    hold: float = 2.1
    order: int = 20
    memory: int = 4

    LEAST_CYCLES: ClassVar = 4.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count(self.order, "order", 2)
        require_count(self.memory, "memory")

    def residual(self, x: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, int]:
        cycle = round(periods[0])
        order = min(self.order, max(cycle // 3, 2))
        stride = max(cycle // (3 * order), 1)
        reach, out = order * stride, np.zeros(x.shape)
        cycles = -(-(x.shape[1] - reach) // cycle)
        for row, target in zip(x, out, strict=True):
            lagged = sliding_window_view(np.pad(row, (0, cycle)), reach + 1)[: cycles * cycle, ::stride]
            for first in range(1, cycles, _CYCLES_AT_ONCE):
                since = max(first - self.memory, 0)
                blocks = lagged[since * cycle : (first + _CYCLES_AT_ONCE) * cycle].reshape(-1, cycle, order + 1).copy()
                products = blocks.swapaxes(1, 2) @ blocks + 1e-8 * cycle * np.eye(order + 1)
                # A cycle that no model fits, such as one with a change in it, gets little say in the next model.
                products *= np.linalg.inv(products)[:, -1:, -1:]
                totals = np.cumsum(np.concatenate([0 * products[:1], products]), axis=0)
                now = np.arange(first - since, len(blocks))
                normal = totals[now] - totals[np.maximum(now - self.memory, 0)]
                weights = np.linalg.solve(normal[:, :-1, :-1], normal[:, :-1, -1:])
                error = (blocks[now, :, -1:] - blocks[now, :, :-1] @ weights).ravel()
                span = target[reach + first * cycle :][: len(error)]
                span[:] = error[: len(span)]
        return out, reach + cycle
