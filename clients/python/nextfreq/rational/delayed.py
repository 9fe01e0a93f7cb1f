"""A rational function behind a pure delay, such as a device behind its cables."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.rational.form import Rational


@dataclass(frozen=True, eq=False)
class Delayed(Rational):
    """H(s) = exp(-s delay) inner(s), entry by entry."""

    kind = "delayed"

    inner: Rational
    delay: Reals  # (p, m), radians of phase per unit of frequency

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape

    def __call__(self, s: Complexes) -> Complexes:
        return np.asarray(np.exp(-s[:, None, None] * self.delay) * self.inner(s), dtype=np.complex128)

    def poles(self) -> Complexes:
        return self.inner.poles()
