"""Random numbers addressed by (seed, record, name) instead of by their order of drawing.

That makes record k the same in any batch and on any worker, and a change to one range leaves every other
parameter as it was, so that sweeps compare paired records.
"""

import hashlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pqml_synth.ranges import Range, quantile


@dataclass(frozen=True)
class Draws:
    """One independent source of random numbers for each of several records."""

    keys: np.ndarray

    @classmethod
    def for_records(cls, seed: int, indices: np.ndarray) -> "Draws":
        return cls(_scramble(_scramble(indices.astype(np.uint64)) ^ _digest(f"seed {seed}")))

    def __len__(self) -> int:
        return len(self.keys)

    def child(self, name: str) -> "Draws":
        return Draws(_scramble(self.keys ^ _digest(name)))

    def uniform(self, name: str) -> np.ndarray:
        return (self.child(name).keys >> np.uint64(11)) * 2.0**-53

    def angle(self, name: str) -> np.ndarray:
        """Degrees, uniform around the circle."""
        return 360 * self.uniform(name)

    def value(self, name: str, spec: Range) -> np.ndarray:
        return quantile(spec, self.uniform(name))

    def noise(self, name: str, shape: tuple[int, ...], distribution: str = "gaussian") -> np.ndarray:
        """White noise of unit variance, (records, *shape)."""
        words = np.column_stack([self.child(f"{name} {word}").keys for word in range(4)])
        bits = np.random.SFC64(0)
        rng = np.random.Generator(bits)
        fill = rng.standard_normal if distribution == "gaussian" else rng.random
        out = np.empty((len(self), *shape))
        for row, state in zip(out, words, strict=True):
            # Setting the state is ten times cheaper than seeding a new generator.
            bits.state = {"bit_generator": "SFC64", "state": {"state": state}, "has_uint32": 0, "uinteger": 0}
            fill(out=row)
        return out if distribution == "gaussian" else (out - 0.5) * np.sqrt(12)


@lru_cache(maxsize=4096)
def _digest(name: str) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little"))


def _scramble(x: np.ndarray) -> np.ndarray:
    """The SplitMix64 bijection."""
    x = x + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))
