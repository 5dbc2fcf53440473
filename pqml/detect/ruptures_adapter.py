"""The change-point library ruptures, as a detector."""

from dataclasses import dataclass
from typing import ClassVar

from pqml.detect.base import Detection, Detector
from pqml.errors import PqmlError, require_choice, require_positive
from pqml.measure.profiles import rms
from pqml.recording import Recording

_MOST_POINTS = 50_000


@dataclass(frozen=True, kw_only=True)
class RupturesDetector(Detector):
    """Runs a search of ruptures on the half-cycle rms in per unit, renewed every `step` cycles.

    `threshold` is the penalty, for each cycle's worth of points. `model` is the cost, or KernelCPD's kernel.
    It sees the whole recording at once, so its alarm is the change itself.
    """

    threshold: float = 0.03
    algorithm: str = "KernelCPD"
    model: str = "linear"
    step: float = 1 / 32
    shortest: float = 1.0  # cycles between two changes

    LEAST_CYCLES: ClassVar = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice(self.algorithm, ("KernelCPD", "Pelt", "Binseg", "BottomUp", "Window"), "algorithm")
        require_positive(self.step, "step")
        require_positive(self.shortest, "shortest")
        try:
            import ruptures  # noqa: F401
        except ImportError:
            raise PqmlError("this detector needs the package ruptures: pip install ruptures") from None

    def scan(self, recording: Recording) -> list[Detection]:
        import ruptures

        time, values = rms(recording, 0.5, self.step)
        if len(time) > _MOST_POINTS:
            raise PqmlError(f"{len(time)} rms values are too many for ruptures. Raise step, or cut the recording")
        options = {"kernel" if self.algorithm == "KernelCPD" else "model": self.model}
        try:
            search = getattr(ruptures, self.algorithm)(min_size=max(round(self.shortest / self.step), 2), **options)
            ends = search.fit(values.T / recording.levels).predict(pen=self.threshold * len(values) / self.step)[:-1]
        except (ValueError, AssertionError, ruptures.exceptions.BadSegmentationParameters) as error:
            raise PqmlError(
                f"ruptures refused {self.algorithm} with {self.model!r}: {str(error) or 'it is too short'}"
            ) from None
        middle = time - (0.25 + self.step / 2) / recording.f0
        return [
            Detection(middle[k], middle[k], abs(values[:, k] - values[:, k - 1]).max() / recording.nominal)
            for k in ends
        ]
