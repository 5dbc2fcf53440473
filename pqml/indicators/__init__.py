"""Indicators of an event's cause and direction (Caujolle et al.). See docs/analysis.md."""

from pqml.indicators.damped import damped_fit
from pqml.indicators.filtered import anti_harmonic, capacitor_direction
from pqml.indicators.recovery import exponential_fit, recovery_ratio
from pqml.indicators.steady import steady_quantities

__all__ = [
    "anti_harmonic",
    "capacitor_direction",
    "damped_fit",
    "exponential_fit",
    "recovery_ratio",
    "steady_quantities",
]
