"""Hours of gapless waveform, made piece by piece."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pqml_synth.draws import Draws
from pqml_synth.generator import make_setting
from pqml_synth.grid import Grid
from pqml_synth.instrument import NoiseLevel, Recorder
from pqml_synth.load import Load
from pqml_synth.ranges import Range, build, require_number
from pqml_synth.scene import Scene
from pqml_synth.timeline import Timeline
from pqml_synth.truth import Record, row_of, transition_times
from pqml_synth.wave import Wave

_BLOCK = 2**15  # samples; fixed, so that the waveform does not depend on the size of the chunks asked for
_KNOTS = 16  # in each correlation time
_MEMORY = 12  # correlation times after which the past is forgotten

Chunk = tuple[np.ndarray, np.ndarray | None]


class Stream:
    """A long waveform whose level wanders and fluctuates, with events in it. See docs/generator.md for the keys."""

    def __init__(
        self,
        *,
        fs: float,
        duration: float,
        classes: Sequence[str] = (),
        disturbances: Mapping[str, Any] | None = None,
        gap: Range = ("log", 3.0, 120.0),
        times: Sequence[float] | None = None,
        wander: float = 0.0,
        wander_seconds: float = 300.0,
        fluctuation: float = 0.0,
        fluctuation_seconds: float = 0.2,
        f0: float = 50.0,
        phases: int = 1,
        seed: int = 0,
        snr_db: Range = None,
        noise: str = "gaussian",
        lead_cycles: float = 0.0,
        tail_cycles: float = 0.0,
        supply: Mapping[str, Any] | None = None,
        currents: bool = False,
        load: Mapping[str, Any] | None = None,
        instrument: Mapping[str, Any] | None = None,
    ) -> None:
        self._variations = {"wander": (wander, wander_seconds), "fluctuation": (fluctuation, fluctuation_seconds)}
        for name, (size, seconds) in self._variations.items():
            require_number(size, name, 0, 0.2)
            require_number(seconds, f"{name}_seconds", 0.005)
        grid = Grid(fs, f0, duration, phases, lead_cycles, tail_cycles)
        setting = make_setting(
            grid, supply, build(Load, load, "load") if currents else None, instrument, NoiseLevel(snr_db, noise)
        )
        self.fs, self.f0, self.samples, self.seed = fs, f0, grid.samples, seed
        self._scene = Scene(setting, Draws.for_records(seed, np.zeros(1, int)).child("stream"))
        self._timeline = Timeline(classes, disturbances or {}, setting.grid, self._scene.carrier, seed, gap, times)
        self.events = self._timeline.events

    @property
    def transitions(self) -> np.ndarray:
        return transition_times(self.events)

    def chunks(self, seconds: float = 10.0) -> Iterator[Chunk]:
        """Voltage and current (or None), each (phases, samples), from the start to the end."""
        require_number(seconds, "seconds", 1 / self.fs)
        size, setting = round(seconds * self.fs), self._scene.setting
        self._scene.recorder = Recorder(setting.instrument, setting.noise, self._scene.recorder.draws, self.fs)
        held: list[np.ndarray] = []
        for first in range(0, self.samples, _BLOCK):
            parts = self._scene.render(first, min(_BLOCK, self.samples - first), self._disturb)
            held.append(np.array([part[0] for part in parts if part is not None]))
            is_last = first + _BLOCK >= self.samples
            if is_last or sum(block.shape[-1] for block in held) >= size:
                ready = np.concatenate(held, axis=-1)
                whole = ready.shape[-1] if is_last else ready.shape[-1] // size * size
                for start in range(0, whole, size):
                    chunk = ready[..., start : min(start + size, whole)]
                    yield chunk[0], chunk[1] if len(chunk) > 1 else None
                held = [ready[..., whole:]]

    def record(self) -> Record:
        """The whole stream at once, for one that fits in memory."""
        ((voltage, current),) = self.chunks(self.samples / self.fs)
        return Record(voltage, current, self.fs, self.f0, "stream", self.events, row_of(self._scene.nuisance, 0))

    def _disturb(self, wave: Wave) -> None:
        self._timeline.apply(wave)
        level = np.ones(len(wave.t))
        for name, (size, seconds) in self._variations.items():
            if size:
                level += size * _correlated_noise(self.seed, name, wave.t / seconds)
        wave.multiply(level)


def _correlated_noise(seed: int, name: str, t: np.ndarray) -> np.ndarray:
    """An Ornstein-Uhlenbeck process of unit variance and correlation time, as a function of time alone."""
    knots = np.arange(int(np.floor(t[0] * _KNOTS)) - _MEMORY * _KNOTS + 1, int(t[-1] * _KNOTS) + 2)
    draws = Draws.for_records(seed, knots + 2**40).child(name)
    white = np.sqrt(-2 * np.log1p(-draws.uniform("radius"))) * np.cos(2 * np.pi * draws.uniform("angle"))
    response = np.exp(-np.arange(_MEMORY * _KNOTS) / _KNOTS)
    return np.interp(
        t * _KNOTS, knots[len(response) - 1 :], np.convolve(white, response / np.linalg.norm(response), "valid")
    )
