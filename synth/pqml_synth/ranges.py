"""Parameter ranges as configs write them, and the checks on them.

A range is a fixed value, ``[low, high]`` (uniform), ``[log, low, high]`` or ``[any, a, b, ...]``.
"""

import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

import numpy as np

Range = Any
T = TypeVar("T")

_FORMS = "a value, [low, high], [log, low, high] or [any, a, b, ...]"


class ConfigError(ValueError):
    """Settings that the generator cannot honour. The message names the key and the remedy."""


def build(cls: type[T], settings: Mapping[str, Any] | T | None, where: str) -> T:
    """Make a settings dataclass from a mapping, naming the valid keys if one is mistyped."""
    if isinstance(settings, cls):
        return settings
    settings = {} if settings is None else settings
    if not isinstance(settings, Mapping):
        raise ConfigError(f"{where} must be a mapping of keys to values, not {settings!r}")
    fields = dataclasses.fields(cls)  # type: ignore[arg-type]
    for key in settings:
        require_choice(key, [field.name for field in fields], f"key in {where}")
    for field in fields:
        required = field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING
        if required and settings.get(field.name) is None:
            raise ConfigError(f"{where} needs a value for '{field.name}'")
    try:
        return cls(**settings)
    except ConfigError as error:
        raise ConfigError(f"{where}: {error}") from None


def require_choice(value: Any, choices: Collection[Any], what: str) -> None:
    if value not in list(choices):
        raise ConfigError(f"unknown {what}: {value!r}. Choose from: {', '.join(map(str, choices))}")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool) and math.isfinite(value)


def require_number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> None:
    if not is_number(value):
        raise ConfigError(f"{name} must be a number, not {value!r}")
    if not low <= value <= high:
        limit = f"at least {low:g}" if value < low else f"at most {high:g}"
        raise ConfigError(f"{name} must be {limit}, not {value:g}")


def require_range(spec: Range, name: str, low: float = -math.inf, high: float = math.inf) -> None:
    """Check that `spec` is a well-formed numeric range within [low, high]."""
    form, values = _parse(spec)
    if not values or (form in ("uniform", "log") and len(values) != 2):
        raise ConfigError(f"{name} must be {_FORMS}, not {spec!r}")
    for value in values:
        require_number(value, name, low, high)
    if form in ("uniform", "log") and values[0] > values[1]:
        raise ConfigError(f"{name}: the low end {values[0]:g} is above the high end {values[1]:g}")
    if form == "log" and values[0] <= 0:
        raise ConfigError(f"{name}: a log range must start above zero")


def require_options(spec: Range, name: str, choices: Collection[Any]) -> None:
    """Check that `spec` is one of `choices`, or [any, ...] of them."""
    form, values = _parse(spec)
    if form not in ("fixed", "any") or not values:
        raise ConfigError(f"{name} must be one value or [any, a, b, ...], not {spec!r}")
    for value in values:
        require_choice(value, choices, name)


def options(spec: Range) -> list[Any]:
    """The values that a range names: its choices, or its two ends."""
    return _parse(spec)[1]


def lowest(spec: Range) -> float:
    return float(min(options(spec)))


def highest(spec: Range) -> float:
    return float(max(options(spec)))


def quantile(spec: Range, uniform: np.ndarray) -> np.ndarray:
    """Map numbers uniform on [0, 1) onto the range."""
    form, values = _parse(spec)
    if form == "uniform":
        return values[0] + (values[1] - values[0]) * uniform
    if form == "log":
        return values[0] * (values[1] / values[0]) ** uniform
    return np.asarray(values)[(uniform * len(values)).astype(int)]


def _parse(spec: Range) -> tuple[str, list[Any]]:
    if not isinstance(spec, list | tuple):
        return "fixed", [spec]
    if spec and spec[0] in ("log", "any"):
        return spec[0], list(spec[1:])
    return "uniform", list(spec)
