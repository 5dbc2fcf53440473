"""The healthy feeder. Its parameters are nuisances, drawn alike in every class.

    emf -- source -- busbar --(monitor)-- line -- downstream bus -- transformer -- low-voltage bank
                        |                               |
                        +-- line -- neighbour's bus    load

The monitor sees the busbar's voltage and the current into its own line. Impedances are per unit, with the
monitored load drawing 1.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from pqml_synth.circuit.network import GROUND, Network
from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.ranges import Range, highest, require_options, require_range
from pqml_synth.truth import Parameters

BANK_REACTOR = 0.08  # a bank's own reactance over the source's, which sets the back-to-back frequency
_BANK_RESISTANCE = 0.15  # likewise
_SECONDARY_REACTANCE = 0.4


@dataclass(frozen=True)
class Feeder:
    short_circuit_ratio: Range = (15.0, 60.0)  # the busbar's fault current over the load current
    source_x_over_r: Range = (4.0, 12.0)
    source_damping: Range = (60.0, 200.0)  # resistance across the source, over its reactance
    neutral: Range = (0.0, 1.0)  # earthing resistance over the source's reactance
    line: Range = (0.3, 2.0)  # reactance over the source's
    line_x_over_r: Range = (1.0, 3.0)
    charging: Range = (0.002, 0.008)  # susceptance of the cables at each bus
    resistive_share: Range = (0.05, 0.3)  # of the loads; this is what damps the ringing
    neighbour_load: Range = (0.5, 2.0)
    standing_bank: Range = ("any", "none", "none", "upstream", "downstream")  # a bank already in service
    standing_frequency: Range = (500.0, 1000.0)  # Hz at which it would ring alone
    secondary: Range = ("any", 0, 1)  # whether a customer has a bank behind a transformer
    secondary_frequency: Range = (500.0, 1300.0)

    def __post_init__(self) -> None:
        require_options(self.standing_bank, "standing_bank", ("none", "upstream", "downstream"))
        require_options(self.secondary, "secondary", (0, 1))
        require_range(self.resistive_share, "resistive_share", 0, 0.99)
        for name in ("neutral", "charging", "neighbour_load"):
            require_range(getattr(self, name), name, 0)
        for name in ("short_circuit_ratio", "source_x_over_r", "source_damping", "line", "line_x_over_r"):
            require_range(getattr(self, name), name, 1e-3)
        for name in ("standing_frequency", "secondary_frequency"):
            require_range(getattr(self, name), name, 100)

    def check(self, grid: Grid) -> None:
        for name in ("standing_frequency", "secondary_frequency"):
            grid.require_band(highest(getattr(self, name)), f"feeder.{name}")

    def draw(self, draws: Draws) -> Parameters:
        return {field.name: draws.value(field.name, getattr(self, field.name)) for field in fields(self)}


class Circuit:
    """One record's feeder, to which causes add their branches."""

    def __init__(self, p: Mapping[str, Any], f0: float) -> None:
        self.parameters, self.network = p, Network(f0)
        net = self.network
        self.source_reactance = x = 1 / p["short_circuit_ratio"]
        self.busbar, self.downstream, self.neighbour, neutral = net.bus(), net.bus(), net.bus(), net.node()
        net.branch(neutral, GROUND, max(p["neutral"], 1e-4) * x)
        line = x * p["line"] / p["line_x_over_r"], x * p["line"]
        for phase, node in enumerate(self.busbar):
            net.branch(neutral, node, x / p["source_x_over_r"], x, source=phase)
            net.branch(neutral, node, x * p["source_damping"], source=phase)
            net.branch(node, self.neighbour[phase], *line)
        self.monitored = [net.branch(near, far, *line) for near, far in zip(self.busbar, self.downstream, strict=True)]
        for bus, size in ((self.downstream, 1.0), (self.neighbour, p["neighbour_load"])):
            self.load(bus, size * (1 - p["resistive_share"]), p["power_factor"])
            self.load(bus, size * p["resistive_share"], 1.0)
            for node in bus if p["charging"] > 0 else []:
                net.branch(node, GROUND, 10 * x, 0, p["charging"])
        if p["standing_bank"] != "none":
            self.bank(p["standing_bank"], p["standing_frequency"])
        if p["secondary"]:
            susceptance = (f0 / p["secondary_frequency"]) ** 2 / _SECONDARY_REACTANCE
            for node in self.downstream:
                net.branch(node, GROUND, _SECONDARY_REACTANCE, _SECONDARY_REACTANCE, susceptance)

    def bus(self, direction: str) -> list[int]:
        """Where a fault, a motor or a load goes: on the monitored line, or on the neighbour's."""
        return self.downstream if direction == "downstream" else self.neighbour

    def reactance_to(self, direction: str) -> float:
        """From the emf to a bank. An upstream bank stands on the busbar."""
        return float(self.source_reactance * (1 + (self.parameters["line"] if direction == "downstream" else 0)))

    def load(self, bus: list[int], size: float, power_factor: float, **switch: Any) -> list[int]:
        impedance = (power_factor / size, math.sqrt(1 - power_factor**2) / size) if size > 0 else None
        return [
            self.network.branch(node, GROUND, *impedance, **_pole(switch, k)) for k, node in enumerate(bus) if impedance
        ]

    def bank(self, direction: str, frequency: float, grounded: bool = True, **switch: Any) -> list[int]:
        """A capacitor bank sized to ring at `frequency` with the reactance behind it."""
        x, star = self.source_reactance, GROUND if grounded else self.network.node()
        susceptance = (self.network.f0 / frequency) ** 2 / (self.reactance_to(direction) + BANK_REACTOR * x)
        bus = self.downstream if direction == "downstream" else self.busbar
        return [
            self.network.branch(node, star, _BANK_RESISTANCE * x, BANK_REACTOR * x, susceptance, **_pole(switch, k))
            for k, node in enumerate(bus)
        ]


def _pole(switch: Mapping[str, Any], phase: int) -> dict[str, Any]:
    """One phase's share of switching times that may be given for each pole."""
    return {name: times[phase] if isinstance(times, list) else times for name, times in switch.items()}
