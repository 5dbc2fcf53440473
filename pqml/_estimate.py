"""Estimates of a recording's nominal frequency and healthy voltage, for when nobody states them."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pqml._arrays import runs, window_rms
from pqml.errors import PqmlError

MAINS = (50.0, 60.0)
BLOCK_SECONDS = 0.1  # five cycles of one and six of the other, so that neither leaks into the other
MOST_BLOCKS = 64
_STEADY = 0.015  # change from cycle to cycle within a plateau
_SAME_LEVEL = 0.09  # plateaus closer than this raise no sag or swell against each other
_LIVE = 0.15  # of the highest level held


def tone_share(signal: np.ndarray, fs: float, frequency: float) -> float:
    """The share of the ac power that lies near `frequency`, judged on blocks spread over the signal."""
    length = min(signal.shape[1], max(round(BLOCK_SECONDS * fs), 4))
    count = min(signal.shape[1] // length, MOST_BLOCKS)
    starts = np.linspace(0, signal.shape[1] - length, count).astype(int)
    blocks = signal[:, starts[:, None] + np.arange(length)].reshape(-1, length)
    known = np.isfinite(blocks)
    angle = 2 * np.pi * frequency / fs * np.arange(length)
    basis = np.linalg.qr(np.column_stack([np.ones(length), np.sin(angle), np.cos(angle)]))[0]
    means = np.sum(blocks, axis=1, where=known, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    blocks = np.where(known, blocks - means, 0)
    total = np.sum(blocks**2)
    return float(np.sum((blocks @ basis[:, 1:]) ** 2) / total) if total > 0 else 0.0


def estimate_f0(voltage: np.ndarray, fs: float) -> float:
    if voltage.shape[1] < fs / max(MAINS):
        raise PqmlError("the recording is shorter than one cycle, so its frequency cannot be estimated. Give f0")
    shares = [tone_share(voltage, fs, f0) if fs > 2 * f0 else 0.0 for f0 in MAINS]
    if max(shares) < 0.25:
        raise PqmlError(f"found no 50 or 60 Hz wave at fs={fs:g}. Check the sample rate and the channels, or give f0")
    return MAINS[int(np.argmax(shares))]


class Levels(NamedTuple):
    rms: np.ndarray  # each phase's healthy rms
    doubt: str | None  # what had to be assumed


class _Plateau(NamedTuple):
    start: float
    cycles: int
    rms: np.ndarray

    @property
    def balanced(self) -> bool:
        return bool(np.ptp(self.rms) <= _SAME_LEVEL * self.rms.max())

    def matches(self, other: "_Plateau") -> bool:
        return bool(np.all(np.abs(self.rms - other.rms) <= _SAME_LEVEL * np.maximum(self.rms, other.rms)))


def estimate_levels(voltage: np.ndarray, fs: float, f0: float) -> Levels:
    """The first steady, live level, unless the rest of the recording shows that it began inside an event."""
    period = fs / f0
    if voltage.shape[1] - 1 < period:
        raise PqmlError("the recording is no longer than one cycle, so it has no rms value")
    starts = np.arange(int((voltage.shape[1] - 1) / period)) * period
    rms = window_rms(voltage, starts, starts + period)
    plateaus = _plateaus(rms, f0)
    if not plateaus:
        raise PqmlError("the voltage is zero or missing throughout, so its healthy level is unknown. Give nominal")
    first, last = plateaus[0], plateaus[-1]
    end = np.array([voltage.shape[1] - 1.0])
    if first.matches(_Plateau(0, 1, window_rms(voltage, end - period / 2, end)[:, 0])):
        last = first  # it recovered just before the end
    chosen = next((plateau for plateau in plateaus if plateau.balanced), first)
    if last.balanced and last.rms.mean() > chosen.rms.mean() and not last.matches(chosen):
        # A sag that the recorder caught late is far more common than a swell that never ends.
        held = [sum(p.cycles for p in plateaus if p.matches(level)) for level in (chosen, last)]
        if held[1] > held[0] or last.rms.mean() > 1.4 * chosen.rms.mean():
            chosen = next(plateau for plateau in plateaus if plateau.matches(last))
    levels = np.where(chosen.rms > 0.1 * chosen.rms.max(), chosen.rms, chosen.rms.max())
    taken = f"took the {np.median(levels):.5g} rms at {chosen.start:.3f} s as healthy; give nominal if it is not"
    doubt = None
    if not chosen.balanced:
        doubt = (
            f"the phases never have equal rms ({', '.join(f'{value:.4g}' for value in chosen.rms)}): "
            "judging each against its own level; give nominal if this is a fault and not a gain error"
        )
    elif not chosen.matches(first):
        doubt = f"the recording seems to start inside an event: {taken}"
    elif last.balanced and not chosen.matches(last):
        doubt = f"the voltage ends at another level ({np.median(last.rms):.5g}): {taken}"
    return Levels(levels, doubt)


def estimate_long_levels(head: np.ndarray, glimpse: np.ndarray, fs: float, f0: float) -> Levels:
    """The level of a long recording's beginning, unless blocks from all over it, end to end, mostly have another."""
    length = max(round(BLOCK_SECONDS * fs), 4)
    starts = np.arange(glimpse.shape[1] // length) * float(length)
    rms = window_rms(glimpse, starts, starts + max(int((length - 2) * f0 / fs) * fs / f0, 1))
    live = _live(np.nan_to_num(rms.max(axis=0)))
    if not live.any():
        return estimate_levels(head, fs, f0)
    usual = _Plateau(0, 1, np.median(rms[:, live], axis=1))
    levels = np.where(usual.rms > 0.1 * usual.rms.max(), usual.rms, usual.rms.max())
    with suppress(PqmlError):  # it may begin with nothing at all
        first = estimate_levels(head, fs, f0)
        if _Plateau(0, 1, levels).matches(_Plateau(0, 1, first.rms)):
            return Levels(first.rms, None if usual.balanced else first.doubt)
    taken = f"took its usual {np.median(levels):.5g} rms as healthy; give nominal if it is not"
    return Levels(levels, f"the recording seems to start inside an event: {taken}")


def _live(level: np.ndarray) -> np.ndarray:
    held = np.minimum(level[1:], level[:-1]) if len(level) > 2 else level
    return np.asarray(level > _LIVE * (held.max() or level.max()))


def _plateaus(rms: np.ndarray, f0: float) -> list[_Plateau]:
    level = np.nan_to_num(rms.max(axis=0))
    live = _live(level)
    steady = (np.abs(np.diff(rms)).max(axis=0) <= _STEADY * level[1:]) & live[1:] & live[:-1]
    # The start of a plateau stands for it, so that later wander or small steps do not move the reference.
    found = [
        _Plateau(first / f0, last - first + 1, np.median(rms[:, first : min(last + 1, first + 4)], axis=1))
        for first, last in runs(steady)
    ]
    if live.any() and (sum(plateau.cycles for plateau in found) < 0.25 * live.sum() or _flickers(level)):
        return [_Plateau(np.argmax(live) / f0, int(live.sum()), np.median(rms[:, live], axis=1))]
    return found


def _flickers(level: np.ndarray) -> bool:
    """Whether the level keeps moving, with no change that stands out from the others."""
    if len(level) < 8 or level.min() < 0.7 * level.max():
        return False
    moves = np.sort(np.abs(level[2:] - level[:-2]))
    usual = moves[len(moves) // 2]
    return bool(usual > 0.003 * level.max() and moves[-1] < 3 * usual)
