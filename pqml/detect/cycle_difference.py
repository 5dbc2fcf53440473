"""The default detector: alarm on the difference from the cycle before, then place the change by likelihood."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from pqml._jit import jit
from pqml.detect._placement import innovations, place
from pqml.detect._surprise import (
    block_size,
    cycle_difference,
    in_blocks,
    summarise,
    surprises,
    unrepeated_energy,
)
from pqml.detect._template import Template
from pqml.detect.base import Detection, Detector
from pqml.errors import require_positive
from pqml.measure.frequency import track_frequency
from pqml.recording import Recording

# Lengths in cycles.
_BLIND = 0.42  # changes closer than this are one; IEEE 1159's shortest sag lasts 0.5
_SEARCH = 0.8  # how long before its alarm a change may lie
_UNSETTLED = 2.6  # a cycle of echo, a cycle of history, and the half cycle by which the history lags
_MOST_AVERAGED = 8

_FOLLOW_UP_SHARE = 0.2  # a change in the wake of another must be this large against it
_BLOCKS_A_PERIOD = 32


@dataclass(frozen=True, kw_only=True)
class CycleDifferenceDetector(Detector):
    """Finds every abrupt change of the waveform, to a fraction of a millisecond.

    In a steady state the last cycle predicts the next. After a change that prediction repeats the change a cycle
    later, so until the echo has passed the detector predicts from the shape of the wave before the change, refitted
    to the samples since. `threshold` is in standard deviations of the noise, and `least_change` is the smallest
    change to report, per unit. See docs/detectors.md.
    """

    threshold: float = 6.0
    least_change: float = 0.004

    IN_WINDOWS: ClassVar = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self.least_change, "least_change")

    def scan(self, recording: Recording) -> list[Detection]:
        fs = recording.fs
        return [Detection(c.position / fs, c.alarm / fs, c.size) for c in _Scan(self, recording).changes()]


class _Change(NamedTuple):
    position: float  # samples
    alarm: int
    size: float


class _Scan:
    def __init__(self, settings: CycleDifferenceDetector, recording: Recording) -> None:
        self.threshold, self.least_change = settings.threshold, settings.least_change
        self.voltage, self.samples = recording.voltage, recording.samples
        self.scale = math.sqrt(0.5) / recording.levels
        self.track = track_frequency(recording)
        self.period = recording.fs / recording.f0
        self.size = block_size(self.period)
        periods = self.track.periods(self.samples, _BLOCKS_A_PERIOD * self.size)
        energy, sums = cycle_difference(self.voltage, self.scale, periods, self.size, _BLOCKS_A_PERIOD)
        self.blocks = summarise(energy, sums, self.size, self.period)

    def changes(self) -> list[_Change]:
        found: list[_Change] = []
        template, unrest = self._early_template()
        if template is not None:
            found += self._follow(_Change(0.0, 0, 0.0), template, unrest)
        while True:
            since = found[-1].position if found else 0.0
            history = int((since + 1.02 * self.track.period_at(since) + 2) / self.size) + 1
            cycle = round(self.blocks.cycle)
            alarms = surprises(self.blocks, history, history + cycle, self.threshold, self.least_change, bool(found))
            alarm = next((last for first, last, energy in alarms if self._is_new(first, last, energy)), None)
            if alarm is None:
                return found
            template = self._template_before(alarm - _SEARCH * self.period, since, template)
            found.append(self._place(alarm, since, template))
            before = int(found[-1].position / self.size)
            unrest = (self.blocks.energy[before] - self.blocks.energy[max(before - cycle, 0)]) / self.period
            found += self._follow(found[-1], template, unrest)

    def _follow(self, change: _Change, template: Template, unrest: float) -> list[_Change]:
        """The changes that come before the wave has settled, each in the wake of the last.

        `unrest` is the mean square difference between cycles while nothing happens.
        """
        found: list[_Change] = []
        onset, wake = change.position, change.size
        start = max(int(_BLIND * self.blocks.cycle), math.ceil(6 / self.size))
        while True:
            origin = int(change.position) + 2
            end = min(origin + int(_UNSETTLED * self.period), self.samples)
            if end - origin <= (start + 1) * self.size:
                return found
            residual = innovations(self._per_unit(origin, end), template.shapes(origin, end), end - origin, self.period)
            least = max(self.least_change, _FOLLOW_UP_SHARE * wake, math.sqrt(2 * max(unrest, 0)))
            blocks = summarise(*in_blocks(residual, self.size), self.size, self.period)
            for first, last, energy in surprises(blocks, 0, start, self.threshold, least):
                # Within a cycle of the onset, a return to the wave of a cycle ago is itself the change.
                if origin + first < onset + self.period + 3 or self._is_new(origin + first, origin + last, energy):
                    change = self._place(origin + last, change.position, template)
                    break
            else:
                return found
            found.append(change)
            wake = max(change.size, 0.8 * wake)

    def _is_new(self, first: int, last: int, energy: float) -> bool:
        """Whether what raised an alarm was absent a cycle before."""
        period = self.track.period_at(first)
        return unrepeated_energy(self.voltage, self.scale, first, last, period) > 0.3 * energy

    def _place(self, alarm: int, since: float, template: Template) -> _Change:
        earliest = int(max(alarm - _SEARCH * self.period, since + max(0.9 * _BLIND * self.period, 6)))
        first = max(earliest - int(1.25 * self.period), int(since) + 2)
        last = min(alarm + int(self.period / 3) + 1, self.samples)
        x, shapes = self._per_unit(first, last), template.shapes(first, last)
        position, size = place(x, shapes, earliest - first, alarm - first, self.period)
        return _Change(first + position, alarm - 1, size)

    def _template_before(self, end: float, since: float, older: Template | None) -> Template:
        period = self.track.period_at(end)
        cycles = min(max(int((end - since) / period - 0.5), 1), _MOST_AVERAGED)
        template = Template.average(self.voltage, self.scale, end, cycles, period)
        # A dead line says nothing about the wave that will return.
        return older if older is not None and template.amplitude < 0.2 * min(older.amplitude, 1) else template

    def _early_template(self) -> tuple[Template | None, float]:
        """The first two cycles have no past to be judged against. If they differ, borrow a later, steady cycle."""
        cycle = round(self.blocks.cycle)
        marks = range(int(1.02 * self.blocks.cycle) + 2, len(self.blocks.energy), cycle)[:16]
        totals = self.blocks.energy[marks.start : marks.stop : cycle].tolist()
        unrest = [(after - before) / (cycle * self.size) for before, after in pairwise(totals)]
        usual = sorted(unrest[1:])[(len(unrest) - 2) // 2] if len(unrest) > 1 else np.inf
        if len(unrest) < 2 or unrest[0] <= self.threshold / 2 * usual + self.least_change**2 / 2:
            return None, 0.0
        power = np.array(
            [np.mean(self._per_unit((end - cycle) * self.size, end * self.size) ** 2) for end in marks[1:]]
        )
        end = marks[1 + np.argmin((np.array(unrest) + 1e-6) / (power + 1e-9))] * self.size - 1
        return Template.average(self.voltage, self.scale, end, 2, self.track.period_at(end)), usual

    def _per_unit(self, first: int, last: int) -> np.ndarray:
        return _scaled(self.voltage, self.scale, first, last)


@jit
def _scaled(voltage: np.ndarray, scale: np.ndarray, first: int, last: int) -> np.ndarray:
    out = np.empty((len(voltage), last - first))
    for phase in range(len(voltage)):
        x, gain = voltage[phase, first:last], scale[phase]
        for n in range(len(x)):
            out[phase, n] = x[n] * gain
    return out
