"""H(f, design) as a quotient of two matrix polynomials.

    H = N D^-1,    [N; D](x) = sum_k T_k(x) C_k

x is the position of (frequency, design) in the unit cube, and T_k is a product of Chebyshev polynomials.
N is r x c and D is c x c. The uncertainty is held as a few draws E_k of the error in one column of C_k.
An error e in [N; D] moves H by [I, -H] e D^-1, to first order.

Samples fix [N; D] only up to a factor on the right, and wherever that is singular, N D^-1 has a spurious
pole, which moves with the design. So the C_k get a few spare columns, which meet the samples with other
factors, and D^-1 is the pseudo-inverse. All columns lose rank together only at a pole of H itself.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Indices, Mask, Reals
from nextfreq.designs.chebyshev import ChebyshevBasis
from nextfreq.designs.form import DesignForm
from nextfreq.designs.space import DesignSpace
from nextfreq.fitting.error_measure import ErrorMeasure, squared
from nextfreq.fitting.grids import chunks
from nextfreq.schemas.settings import ErrorKind


@dataclass(frozen=True, eq=False)
class Quotient(DesignForm):
    kind = "quotient"

    lows: Reals  # (1 + d,), frequency first
    highs: Reals
    is_log: Mask
    degrees: Indices  # (M, 1 + d)
    skews: Reals  # (1 + d,)
    bends: Reals
    coefficients: Complexes  # (M, r + c, c)
    draws: Complexes  # (M, r + c, draws)
    # H, or its transpose if it is wide, is `expansion @ N D^-1`, read row by row.
    expansion: Reals  # (rows, r); empty for the identity
    layout: NDArray[np.int64]  # p and m
    error: NDArray[Any]  # the session's error measure, and its delta or floor
    offset: Reals
    spares: Complexes = field(default_factory=lambda: np.empty(0, dtype=np.complex128))  # (M, r + c, spares)

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.layout[0]), int(self.layout[1])

    @property
    def basis(self) -> ChebyshevBasis:
        return ChebyshevBasis(self.degrees, self.skews, self.bends)

    @cached_property
    def _columns(self) -> Complexes:
        return np.dstack([self.coefficients, self.spares]) if self.spares.size else self.coefficients

    def __call__(self, frequencies: Reals, designs: Reals) -> Complexes:
        positions = self._position(frequencies, designs)
        values = np.empty((len(positions), *self.shape), dtype=np.complex128)
        for part in self._chunks(len(positions)):
            both = _sums(self.basis(positions[part]), self._columns)
            values[part] = self._expanded(self._divided(both)[0])
        return values

    def on_grid(self, frequencies: Reals, designs: Reals) -> Complexes:
        values = np.empty((len(designs), len(frequencies), *self.shape), dtype=np.complex128)
        across = self.basis.along(
            self._position(frequencies, np.tile(self.lows[1:], (len(frequencies), 1))), 0
        )
        others = ChebyshevBasis(self.degrees[:, 1:], self.skews[1:], self.bends[1:])
        by_degree = [np.flatnonzero(self.degrees[:, 0] == degree) for degree in range(len(across))]
        positions = self._position(np.full(len(designs), self.lows[0]), designs)[:, 1:]
        for rows in chunks(len(designs), len(self.degrees) + len(across) * self._columns[0].size):
            terms = others(positions[rows])
            series = np.array([_sums(terms[chosen], self._columns[chosen]) for chosen in by_degree])
            for part in chunks(len(frequencies), series[0].size + values[rows, :1].size):
                both = _sums(across[:, part], series)
                block = self._expanded(self._divided(both.reshape(-1, *both.shape[2:]))[0])
                values[rows, part] = block.reshape(*both.shape[:2], *self.shape).swapaxes(0, 1)
        return values

    def error_estimate(self, frequencies: Reals, designs: Reals) -> Reals:
        positions = self._position(frequencies, designs)
        return np.concatenate(
            [np.empty(0), *(self.doubt(positions[p])[0] for p in self._chunks(len(positions)))]
        )

    def doubt(self, positions: Reals) -> tuple[Reals, Complexes]:
        """The estimated error at each position, and [I, -H] e for each draw e, as (n, r, draws)."""
        terms = self.basis(positions)
        (values, inverses), draws = self._divided(_sums(terms, self._columns)), _sums(terms, self.draws)
        misfits = draws[:, : values.shape[1]] - values @ draws[:, values.shape[1] :]
        measure = ErrorMeasure(cast(ErrorKind, str(self.error)), float(self.offset))
        rows = misfits
        if self.expansion.size and measure.kind == "entrywise":  # other measures are blind to the expansion
            rows, values = self.expansion @ misfits, self.expansion @ values
        variance = squared(rows)[:, :, None] * squared(inverses.swapaxes(1, 2))[:, None] / draws.shape[2]
        return measure.size(np.sqrt(variance), values), misfits

    def _chunks(self, count: int) -> list[slice]:
        return chunks(count, len(self.degrees) + int(self.layout.prod()) + self.draws[0].size)

    def _divided(self, both: Complexes) -> tuple[Complexes, Complexes]:
        """N D^-1 and D^-1."""
        c = self.coefficients.shape[2]
        inverses = _pseudo_inverses(both[:, -c:])
        return both[:, :-c] @ inverses, inverses

    def _expanded(self, values: Complexes) -> Complexes:
        p, m = self.shape
        tall = (self.expansion @ values if self.expansion.size else values).reshape(-1, max(p, m), min(p, m))
        return tall.swapaxes(1, 2) if p < m else tall

    def _position(self, frequencies: Reals, designs: Reals) -> Reals:
        box = DesignSpace(self.lows, self.highs, self.is_log)
        return box.position(np.column_stack([frequencies, designs]))


def _sums(terms: Reals, coefficients: Complexes) -> Complexes:
    """Real and imaginary parts side by side, so that the terms are never copied as complex."""
    flat = np.ascontiguousarray(coefficients).view(np.float64)
    return np.asarray(np.tensordot(terms.T, flat, 1).view(np.complex128))


def _pseudo_inverses(wide: Complexes) -> Complexes:
    """Of n matrices with independent rows, by Greville's recursion: LAPACK is slow on many small ones."""
    rows = np.ascontiguousarray(wide.transpose(1, 2, 0))
    columns = np.empty_like(rows)
    for k, row in enumerate(rows):
        new, shares = row, np.zeros((k, 1, len(wide)), dtype=np.complex128)
        for _ in range(2 if k else 0):  # once leaves too much round-off near a pole
            along = (columns[:k] * new).sum(axis=1, keepdims=True)
            new, shares = new - (along * rows[:k]).sum(axis=0), shares + along
        columns[k] = new.conj() / (new.real**2 + new.imag**2).sum(axis=0)
        columns[:k] -= shares * columns[k]
    return np.ascontiguousarray(columns.transpose(2, 1, 0))
