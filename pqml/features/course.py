"""How an event unfolds over the record: whether it clears, lasts, or strikes again."""

import numpy as np

from pqml._jit import jit
from pqml.features.base import WaveFeatures
from pqml.features.waves import Waves, cycle_phasors, dot, median, tone

_DEPARTURE = ("peak", "end", "end_over_peak", "cycles_over_half", "cycles_over_fifth", "late_trend")
_BURSTS = ("peak", "count", "span", "late", "over_noise")


class CourseFeatures(WaveFeatures):
    """Measures all phases together, against the record's first cycle.

    `departure` is the change of the phasors, cycle by cycle. It returns to zero if a fault clears itself. `shift`
    is the part that the phases share, which an earth fault makes. `burst` is the fast part of the wave, half cycle by
    half cycle: an arc makes one each time it strikes. Times are in cycles.
    """

    NAMES = (
        *(f"{measure}_{name}" for measure in ("departure", "shift") for name in _DEPARTURE),
        *(f"burst_{name}" for name in _BURSTS),
        *("level_first", "level_lowest", "level_highest", "level_last_low", "level_last_high"),
    )

    def _measure(self, waves: Waves) -> np.ndarray:
        return np.array(
            [
                np.concatenate([_course(np.ascontiguousarray(waves.record(index)[rows]), period) for rows in waves.quantities()])
                for index, period in enumerate(waves.periods.tolist())
            ]
        )


@jit
def _summarise(sizes: np.ndarray, out: np.ndarray) -> None:
    peak, count = 1e-9, len(sizes)
    for size in sizes:
        peak = max(peak, size)
    end = (sizes[count - 1] + sizes[count - 2]) / 2
    out[0], out[1], out[2], out[3], out[4] = peak, end, end / peak, 0.0, 0.0
    for size in sizes:
        out[3] += size > peak / 2
        out[4] += size > peak / 5
    out[5] = (end - sizes[2 * count // 3 - 1]) / peak


@jit
def _course(x: np.ndarray, period: float) -> np.ndarray:
    phases, samples = x.shape
    cosine, sine = tone(samples, period)
    cycles, out = int((samples + 0.5) / period), np.zeros(22)
    phasors = np.empty((phases, cycles), np.complex128)
    for phase in range(phases):
        row = cycle_phasors(x[phase], cosine, sine, period)
        for k in range(cycles):
            phasors[phase, k] = row[k]
    departure, shift = np.zeros(cycles), np.zeros(cycles)
    out[17], out[18], out[20] = 0.0, np.inf, np.inf
    for k in range(cycles):
        # A turn that all phases share may be only an error of the frequency, so it is taken out.
        turn, shared = complex(1e-12, 0.0), complex(0.0, 0.0)
        for phase in range(phases):
            turn += phasors[phase, k] * phasors[phase, 0].conjugate()
        for phase in range(phases):
            level, change = abs(phasors[phase, k]), phasors[phase, k] * (abs(turn) / turn) - phasors[phase, 0]
            departure[k], shared = max(departure[k], abs(change)), shared + change
            out[18], out[19] = min(out[18], level), max(out[19], level)
            if k == 0:
                out[17] = max(out[17], level)
            if k == cycles - 1:
                out[20], out[21] = min(out[20], level), max(out[21], level)
        shift[k] = abs(shared) / phases
    _summarise(departure, out[:6])
    _summarise(shift, out[6:12])

    # Curvature over a fortieth of a cycle, with the fundamental's own taken out.
    lag, half = max(int(period / 40 + 0.5), 1), max(int(period / 2), 2)
    bursts, bend = np.zeros((samples - 2 * lag) // half), np.empty(half)
    own = 2 * np.cos(2 * np.pi * lag / period)
    for block in range(len(bursts)):
        for phase in range(phases):
            part = x[phase, block * half :]
            for n in range(half):
                bend[n] = part[n] + part[n + 2 * lag] - own * part[n + lag]
            bursts[block] += dot(bend, bend) / half
    floor, peak = min((bursts[0] + bursts[1]) / 2, median(bursts.copy())) + 1e-10, 0.0
    for size in bursts:
        peak = max(peak, size - floor)
    first, last, late = -1, -1, 0.0
    for block in range(len(bursts)):
        if bursts[block] - floor > max(0.05 * peak, 2 * floor):
            first, last, out[13] = block if first < 0 else first, block, out[13] + 1
        if first >= 0 and block >= first + 4:
            late = max(late, bursts[block] - floor)
    out[12], out[14], out[15], out[16] = np.sqrt(peak), (last - first) / 2, np.sqrt(late / (peak + 1e-12)), np.sqrt(peak / floor)
    return out
