"""Events by their cause. Each adds branches to the feeder, and the waveform follows from the circuit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pqml_synth.circuit.feeder import Circuit
from pqml_synth.circuit.network import GROUND
from pqml_synth.disturbances.base import Disturbance
from pqml_synth.disturbances.variations import Step
from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.ranges import ConfigError, Range, highest, require_options, require_range
from pqml_synth.truth import EventArrays, Parameters
from pqml_synth.wave import Wave

FAULT_TYPES = ("ag", "bg", "cg", "ab", "bc", "ca", "abg", "bcg", "cag", "abc", "abcg")
TAP = 0.00625

Values = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Cause(Disturbance):
    direction: Range = ("any", "upstream", "downstream")

    ALWAYS_STARTS: ClassVar = True
    OPTIONS: ClassVar[dict[str, tuple[Any, ...]]] = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        require_options(self.direction, "direction", ("upstream", "downstream"))
        for name, choices in self.OPTIONS.items():
            require_options(getattr(self, name), name, choices)
        if self.phases != "abc" or (self.is_cut and not isinstance(self, Fault)):
            raise ConfigError("a switch acts on all three phases and stays, so it takes no phases, cycles or seconds")

    def check(self, grid: Grid) -> None:
        if not grid.solver_step:
            raise ConfigError("an event by cause needs a circuit: start from data=feeder")

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        return {name: draws.value(name, getattr(self, name)) for name in ("direction", *self.LIMITS, *self.OPTIONS)}

    def transitions(self, event: EventArrays) -> list[np.ndarray]:
        return [event.start, event.end.copy()]  # `settle` gives both their final values

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        """A cause leaves the emf alone."""

    def connect(self, circuit: Circuit, p: Values, start: float, end: float) -> list[int]:
        """Add the branches, and return those whose opening is part of the truth."""
        raise NotImplementedError

    def settle(self, start: float, finished: np.ndarray) -> tuple[float, float, float]:
        """The event's start, its end, and its second transition, given when its branches opened."""
        # A breaker does nothing until the current passes zero. In an unearthed star the last pole has none left.
        opened = finished[np.isfinite(finished)]
        return (float(opened.min()), float(opened.max()), math.inf) if len(opened) else (start, start, math.inf)


@dataclass(frozen=True, kw_only=True)
class _Switch(Cause):
    pole_scatter: Range = (0.0, 0.0015)  # seconds within which the three poles close

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range(self.pole_scatter, "pole_scatter", 0, 0.1)

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        delays = np.array([draws.uniform(f"pole {phase}") for phase in "abc"]) * draws.value(
            "scatter", self.pole_scatter
        )
        delays = np.round((delays - delays.min(axis=0)) / grid.solver_step) * grid.solver_step
        return super().draw(draws, grid) | {f"delay_{phase}": delay for phase, delay in zip("abc", delays, strict=True)}


def _poles(p: Values, start: float) -> list[float]:
    return [start + p[f"delay_{phase}"] for phase in "abc"]


@dataclass(frozen=True, kw_only=True)
class _Bank(_Switch):
    ring_frequency: Range = (300.0, 1000.0)  # Hz, of this bank alone; it sets the bank's size
    grounded: Range = ("any", 0, 1)

    LIMITS: ClassVar = {"ring_frequency": (100, math.inf)}
    OPTIONS: ClassVar = {"grounded": (0, 1)}

    def check(self, grid: Grid) -> None:
        super().check(grid)
        grid.require_band(highest(self.ring_frequency), "its ring_frequency")


@dataclass(frozen=True, kw_only=True)
class CapacitorEnergizing(_Bank):
    def connect(self, circuit: Circuit, p: Values, start: float, end: float) -> list[int]:
        poles = _poles(p, start)
        if not p["grounded"]:  # no current flows until two poles are closed
            poles[int(np.argsort(poles, kind="stable")[1])] = start
        circuit.bank(p["direction"], p["ring_frequency"], p["grounded"], closes=poles)
        return []


@dataclass(frozen=True, kw_only=True)
class CapacitorDeenergizing(_Bank):
    def connect(self, circuit: Circuit, p: Values, start: float, end: float) -> list[int]:
        return circuit.bank(p["direction"], p["ring_frequency"], p["grounded"], opens=start)


@dataclass(frozen=True, kw_only=True)
class TransformerEnergizing(_Switch):
    """An unloaded transformer: no current below the knee, and its air-core reactance above it."""

    air_core: Range = (2.0, 12.0)  # saturated reactance over the source's
    winding_x_over_r: Range = (15.0, 50.0)
    knee: Range = (1.1, 1.25)  # flux, per unit
    residual_flux: Range = (0.3, 0.8)  # of the largest phase; the three sum to zero

    LIMITS: ClassVar = {
        "air_core": (0.01, math.inf),
        "winding_x_over_r": (0.1, math.inf),
        "knee": (1, 2),
        "residual_flux": (0, 1),
    }

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        return super().draw(draws, grid) | {"flux_angle": draws.angle("flux_angle")}

    def connect(self, circuit: Circuit, p: Values, start: float, end: float) -> list[int]:
        reactance = p["air_core"] * circuit.source_reactance
        for phase, (node, closes) in enumerate(zip(circuit.bus(p["direction"]), _poles(p, start), strict=True)):
            flux = p["residual_flux"] * math.cos(math.radians(p["flux_angle"] - 120 * phase))
            winding = reactance / p["winding_x_over_r"], reactance
            circuit.network.branch(node, GROUND, *winding, closes=closes, knee=p["knee"], flux=flux)
        return []


@dataclass(frozen=True, kw_only=True)
class Fault(Cause):
    """It lasts `cycles` or `seconds`, and then each phase clears at its next current zero."""

    type: Range = ("any", *FAULT_TYPES)
    resistance: Range = ("log", 0.02, 1.0)  # of each faulted phase, over the source's reactance

    LIMITS: ClassVar = {"resistance": (1e-4, math.inf)}
    OPTIONS: ClassVar = {"type": FAULT_TYPES}

    def connect(self, circuit: Circuit, p: Values, start: float, end: float) -> list[int]:
        point = GROUND if p["type"].endswith("g") else circuit.network.node()
        bus, resistance = circuit.bus(p["direction"]), p["resistance"] * circuit.source_reactance
        faulted = ["abc".index(phase) for phase in p["type"].rstrip("g")]
        return [circuit.network.branch(bus[k], point, resistance, closes=start, opens=end) for k in faulted]

    def settle(self, start: float, finished: np.ndarray) -> tuple[float, float, float]:
        first, last, _ = super().settle(math.inf, finished)
        return start, last, first


@dataclass(frozen=True, kw_only=True)
class MotorStarting(Cause):
    """An induction motor started direct on line, as a resistance that follows its slip behind a leakage reactance."""

    inrush: Range = (0.03, 0.25)  # locked-rotor current over the busbar's fault current
    inertia: Range = (0.06, 0.3)  # H, seconds

    LIMITS: ClassVar = {"inrush": (1e-3, 2), "inertia": (0.02, math.inf)}

    def connect(self, circuit: Circuit, p: Values, start: float, end: float) -> list[int]:
        rating = p["inrush"] / circuit.source_reactance / 6  # it starts on six times its rated current
        stator, rotor, leakage = 0.02 / rating, 0.03 / rating, 0.159 / rating
        star, network = circuit.network.node(), circuit.network
        branches = [
            network.branch(node, star, stator + rotor, leakage, closes=start) for node in circuit.bus(p["direction"])
        ]
        network.motors.append([branches[0], stator, rotor, p["inertia"], rating])
        return branches[:1]

    def settle(self, start: float, finished: np.ndarray) -> tuple[float, float, float]:
        return start, float(finished[0]), math.inf


@dataclass(frozen=True, kw_only=True)
class LoadSwitching(_Switch):
    size: Range = (0.01, 0.06)  # its current over the busbar's fault current
    load_power_factor: Range = (0.7, 0.98)
    action: Range = ("any", "close", "open")

    LIMITS: ClassVar = {"size": (1e-4, 1), "load_power_factor": (0.05, 1)}
    OPTIONS: ClassVar = {"action": ("close", "open")}

    def connect(self, circuit: Circuit, p: Values, start: float, end: float) -> list[int]:
        load = circuit.bus(p["direction"]), p["size"] / circuit.source_reactance, p["load_power_factor"]
        if p["action"] == "open":
            return circuit.load(*load, opens=start)
        circuit.load(*load, closes=_poles(p, start))
        return []


@dataclass(frozen=True, kw_only=True)
class VoltageRegulation(Step):
    """A regulator behind the busbar moves by one tap."""

    size: Range = TAP

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        return super().draw(draws, grid) | {"direction": np.full(len(draws), "upstream")}
