"""How far a model M is from H at one frequency. Values are arrays of shape (points, outputs, inputs).

    relative    |M - H| / (|H| + delta)               Frobenius norms
    entrywise   max_ij |M - H|_ij / (|H|_ij + floor)
    absolute    |M - H|

The first is the adjusted relative error of Pradovera (2023), arXiv:2303.01015.
"""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.grids import chunks, evaluate
from nextfreq.rational import Rational
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.settings import ErrorKind

# Keeps 0 / 0 at 0 where delta is 0, and its reciprocal squared finite.
SMALLEST_SCALE = 1e-150


@dataclass(frozen=True)
class ErrorMeasure:
    kind: ErrorKind
    offset: float  # delta, or the entrywise floor

    @classmethod
    def of(cls, info: SessionInfo) -> "ErrorMeasure":
        return cls(cast(ErrorKind, info.error), info.delta if info.floor is None else info.floor)

    def scale(self, values: NDArray[Any]) -> Reals:
        """What a difference from `values` is divided by; it broadcasts against them."""
        if self.kind == "absolute":
            return np.ones((len(values), 1, 1))
        size = np.abs(values) if self.kind == "entrywise" else frobenius(values)[:, None, None]
        return np.asarray(np.maximum(size + self.offset, SMALLEST_SCALE))

    def size(self, difference: NDArray[Any], truth: NDArray[Any]) -> Reals:
        """The error of being `difference` away from `truth`. What is not finite is infinitely wrong."""
        with np.errstate(invalid="ignore", over="ignore"):
            if self.kind == "entrywise":
                errors = (np.abs(difference) / self.scale(truth)).max(axis=(1, 2))
            else:
                errors = frobenius(difference) / self.scale(truth)[:, 0, 0]
        return np.asarray(np.fmin(errors, np.inf))

    def __call__(self, values: Complexes, truth: Complexes) -> Reals:
        with np.errstate(invalid="ignore", over="ignore"):
            return self.size(values - truth, truth)

    def of_model(
        self, model: Rational, frequencies: Reals, truth: Complexes, chosen: NDArray[np.intp]
    ) -> Reals:
        """The error of `model` at the `chosen` points, in bounded memory."""
        parts = (chosen[part] for part in chunks(len(chosen), model.shape[0] * model.shape[1]))
        return np.concatenate(
            [np.empty(0), *(self(evaluate(model, frequencies[p]), truth[p]) for p in parts)]
        )


def squared(values: NDArray[Any]) -> Reals:
    """The squared norm along the last axis."""
    parts = np.ascontiguousarray(values).view(np.float64)
    return np.asarray(np.einsum("...i,...i->...", parts, parts))


def frobenius(values: NDArray[Any]) -> Reals:
    return np.asarray(np.sqrt(squared(values.reshape(len(values), values.shape[1] * values.shape[2]))))
