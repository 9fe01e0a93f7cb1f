"""How far a model is from H: relative (delta-adjusted), absolute or entrywise."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.schemas.settings import ErrorKind, SessionSettings

# Keeps 0 / 0 at 0 where delta is 0, and its reciprocal squared finite.
SMALLEST_SCALE = 1e-150


@dataclass(frozen=True)
class ErrorMeasure:
    kind: ErrorKind
    offset: float  # delta, or the entrywise floor

    @classmethod
    def of(cls, settings: SessionSettings) -> "ErrorMeasure":
        return cls(settings.error, settings.delta if settings.floor is None else settings.floor)

    def scale(self, values: Complexes) -> Reals:
        """What a difference from `values` (n, p, m) is divided by; it broadcasts against them."""
        if self.kind == "absolute":
            return np.ones((len(values), 1, 1))
        size = np.abs(values) if self.kind == "entrywise" else frobenius(values)[:, None, None]
        return np.asarray(np.maximum(size + self.offset, SMALLEST_SCALE))

    def __call__(self, model: Complexes, truth: Complexes) -> Reals:
        """The error at each of n points. A model that is not finite there is infinitely wrong."""
        with np.errstate(invalid="ignore", over="ignore"):
            if self.kind == "entrywise":
                errors = (np.abs(model - truth) / self.scale(truth)).max(axis=(1, 2))
            else:
                errors = frobenius(model - truth) / self.scale(truth)[:, 0, 0]
        return np.where(np.isnan(errors), np.inf, errors)


def frobenius(values: Complexes) -> Reals:
    parts = np.ascontiguousarray(values, dtype=np.complex128).view(np.float64)
    return np.asarray(np.sqrt(np.einsum("ijk,ijk->i", parts, parts)))
