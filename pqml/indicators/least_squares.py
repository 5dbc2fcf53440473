"""Least squares for models that are linear in all but a few parameters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Separable(NamedTuple):
    parameters: np.ndarray
    coefficients: np.ndarray
    residual: np.ndarray

    @property
    def cost(self) -> float:
        return float(self.residual @ self.residual)


def project(basis: Callable[[np.ndarray], np.ndarray], y: np.ndarray, parameters: np.ndarray) -> Separable:
    columns = basis(parameters)
    normal = columns.T @ columns
    coefficients = np.linalg.solve(normal + (1e-11 * np.trace(normal) + 1e-300) * np.eye(len(normal)), columns.T @ y)
    return Separable(parameters, coefficients, y - columns @ coefficients)


def fit_separable(
    basis: Callable[[np.ndarray], np.ndarray], y: np.ndarray, start: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Separable:
    """Variable projection with Levenberg-Marquardt steps, within bounds. Parameters should be of order one."""
    fit, damping = project(basis, y, np.clip(start, low, high)), 1e-3
    for _ in range(25):
        nudges = fit.parameters + 1e-6 * np.eye(len(start))
        jacobian = np.array([project(basis, y, nudged).residual - fit.residual for nudged in nudges]) / 1e-6
        curvature, gradient = jacobian @ jacobian.T, jacobian @ fit.residual
        for _ in range(8):
            step = np.linalg.solve(curvature + np.diag(damping * np.diag(curvature) + 1e-300), gradient)
            trial = project(basis, y, np.clip(fit.parameters - step, low, high))
            if trial.cost < fit.cost:
                break
            damping *= 8
        else:
            return fit
        fit, gained, damping = trial, fit.cost - trial.cost, damping / 8
        if gained < 1e-4 * fit.cost:
            break
    return fit
