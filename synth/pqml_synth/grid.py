"""The frame that a waveform must fit in: its rates, phases and length."""

from dataclasses import dataclass

from pqml_synth.ranges import ConfigError, require_choice, require_number


@dataclass(frozen=True)
class Grid:
    fs: float
    f0: float
    duration: float
    phases: int
    lead_cycles: float = 0.0
    tail_cycles: float = 0.0
    highest_frequency: float = 0.0  # of the fundamental, with every offset and drift at its limit
    solver_step: float = 0.0  # seconds, where a circuit is solved; its switches act on these steps

    def __post_init__(self) -> None:
        require_number(self.f0, "f0", 1)
        require_number(self.fs, "fs", 4 * self.f0)
        require_number(self.duration, "duration", 1 / self.f0)
        require_choice(self.phases, (1, 3), "number of phases")
        require_number(self.lead_cycles, "lead_cycles", 0)
        require_number(self.tail_cycles, "tail_cycles", 0)

    @property
    def samples(self) -> int:
        return round(self.duration * self.fs)

    @property
    def earliest(self) -> float:
        return self.lead_cycles / self.f0

    @property
    def latest(self) -> float:
        return self.duration - self.tail_cycles / self.f0

    def require_band(self, frequency: float, what: str) -> None:
        if frequency >= self.fs / 2:
            raise ConfigError(
                f"{what} reaches {frequency:g} Hz and would alias at fs={self.fs:g}. "
                f"Raise fs above {2 * frequency:g} or narrow the range"
            )

    def require_order(self, order: float, what: str) -> None:
        self.require_band(order * max(self.f0, self.highest_frequency), what)
