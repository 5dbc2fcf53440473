"""Waveform distortion: harmonics, interharmonics, notches, periodic spikes, dc offset and noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pqml_synth.disturbances.base import Disturbance, between
from pqml_synth.draws import Draws
from pqml_synth.grid import Grid
from pqml_synth.ranges import ConfigError, Range, highest, require_options
from pqml_synth.supply import check_harmonics, draw_harmonics, harmonic_orders
from pqml_synth.truth import EventArrays, Parameters
from pqml_synth.wave import PHASE_SHIFTS, Wave, column, harmonic_sum, oscillator


@dataclass(frozen=True, kw_only=True)
class Harmonics(Disturbance):
    orders: Mapping[str, Range]  # h5: per unit of the fundamental
    gated: bool = False  # only during the sag or swell before it, and scaled by its change

    def __post_init__(self) -> None:
        super().__post_init__()
        if not harmonic_orders(self.orders):
            raise ConfigError("orders must switch on at least one harmonic")

    def check(self, grid: Grid) -> None:
        super().check(grid)
        check_harmonics(self.orders, grid, "orders")

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        return super().draw(draws, grid) | draw_harmonics(self.orders, draws)

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        gate = self.gate(wave, event)
        if self.gated and previous is not None:
            change = column(previous.parameters["magnitude"] - 1)
            gate = gate * between(wave, previous.start, previous.end) * change
        wave.add(gate * harmonic_sum(wave.rotor, event.parameters, harmonic_orders(self.orders)))


@dataclass(frozen=True, kw_only=True)
class Interharmonic(Disturbance):
    magnitude: Range  # per unit of the fundamental
    order: Range  # the harmonic below it: [2, 10] means a whole number from 2 to 9
    offset: Range = (0.1, 0.9)  # its place between that harmonic and the next

    LIMITS: ClassVar = {"magnitude": (0, 1), "order": (0, np.inf), "offset": (0, 1)}

    def check(self, grid: Grid) -> None:
        super().check(grid)
        grid.require_band((np.floor(highest(self.order)) + highest(self.offset)) * grid.f0, "its order")

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        parameters = super().draw(draws, grid)
        parameters["order"] = np.floor(parameters["order"])
        frequency = (parameters["order"] + parameters["offset"]) * grid.f0
        return parameters | {"frequency": frequency, "angle": draws.angle("angle")}

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        tone = oscillator(event.parameters["frequency"], event.parameters["angle"], wave.t)
        tone = (tone * PHASE_SHIFTS[: wave.rotor.shape[1], None]).imag
        wave.add(self.gate(wave, event) * column(event.parameters["magnitude"]) * tone)


@dataclass(frozen=True, kw_only=True)
class Notch(Disturbance):
    """Rectangular pulses towards zero, locked to the fundamental."""

    magnitude: Range  # per unit of the healthy peak
    width: Range  # cycles; never less than one sample
    per_cycle: Range = 1

    LIMITS: ClassVar = {"magnitude": (0, 2), "width": (0, 0.25), "per_cycle": (1, 24)}
    POLARITY: ClassVar = -1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_options(self.per_cycle, "per_cycle", range(1, 25))
        if highest(self.width) * highest(self.per_cycle) >= 1:
            raise ConfigError("the pulses would run together: lower width or per_cycle")

    def check(self, grid: Grid) -> None:
        super().check(grid)
        if highest(self.width) < grid.f0 / grid.fs:
            raise ConfigError(
                f"a width of {highest(self.width):g} cycles is under one sample at fs={grid.fs:g}. "
                f"Raise fs to {grid.f0 / highest(self.width):g} or widen it"
            )

    def draw(self, draws: Draws, grid: Grid) -> Parameters:
        parameters = super().draw(draws, grid)
        parameters["width"] = np.maximum(parameters["width"], max(grid.f0, grid.highest_frequency) / grid.fs)
        return parameters | {"angle": draws.angle("angle") / parameters["per_cycle"]}

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        count, width = column(event.parameters["per_cycle"]), column(event.parameters["width"])
        pulses = (np.angle(wave.rotor) / (2 * np.pi) - column(event.parameters["angle"]) / 360) * count
        inside = (pulses - np.floor(pulses) < width * count) & self.gate(wave, event)
        size = self.POLARITY * column(event.parameters["magnitude"])
        wave.add(inside * size * np.sign(wave.rotor.imag))


@dataclass(frozen=True, kw_only=True)
class Spike(Notch):
    """The literature's periodic spike: a notch that points away from zero."""

    POLARITY: ClassVar = 1


@dataclass(frozen=True, kw_only=True)
class DcOffset(Disturbance):
    magnitude: Range  # per unit of the healthy rms
    sign: Range = ("any", -1, 1)

    LIMITS: ClassVar = {"magnitude": (0, 1), "sign": (-1, 1)}

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        size = event.parameters["magnitude"] * event.parameters["sign"] / np.sqrt(2)
        wave.add(self.gate(wave, event) * column(size))


@dataclass(frozen=True, kw_only=True)
class Noise(Disturbance):
    """Broadband noise on the line, over and above the instrument's."""

    magnitude: Range  # rms, per unit of the healthy rms

    LIMITS: ClassVar = {"magnitude": (0, 1)}

    def apply(self, wave: Wave, event: EventArrays, previous: EventArrays | None) -> None:
        noise = wave.draws.noise(event.name, wave.rotor.shape[1:])
        wave.add(self.gate(wave, event) * column(event.parameters["magnitude"] / np.sqrt(2)) * noise)
