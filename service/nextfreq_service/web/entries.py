"""A few entries of a model, so that plotting them does not cost an evaluation of all."""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Indices
from nextfreq.rational import Barycentric, Compressed, Delayed, Modal, PoleResidue, Rational


def restricted(form: Rational, rows: Indices, columns: Indices) -> Rational:
    """The column whose k-th entry is form[rows[k], columns[k]], with the same poles."""
    match form:
        case Barycentric():
            return replace(form, values=form.values[:, rows, columns, None])
        case Modal():
            residues = form.outputs[rows].T * form.inputs[:, columns]
            return PoleResidue(form.locations, residues[:, :, None], form.polynomial[:, rows, columns, None])
        case Delayed():
            return Delayed(restricted(form.inner, rows, columns), form.delay[rows, columns, None])
        case Compressed():
            return _of_compressed(form, rows * form.shape[1] + columns)
    fractions = form.pole_residue()
    assert fractions is not None
    return PoleResidue(
        fractions.locations,
        fractions.residues[:, rows, columns, None],
        fractions.polynomial[:, rows, columns, None],
    )


def order_of_eigenproblem(form: Rational) -> int:
    """What finding the poles costs: 0 where the form holds them."""
    if isinstance(form, Compressed | Delayed):
        return order_of_eigenproblem(form.inner)
    return len(form.support) if isinstance(form, Barycentric) else 0


def _of_compressed(form: Compressed, positions: Indices) -> Compressed:
    """The inner columns that are needed go end to end; each entry's row of the basis faces its own."""
    rank, width = form.inner.shape
    rows, columns = np.divmod(positions, width)
    needed, slots = np.unique(columns, return_inverse=True)
    inner = restricted(form.inner, np.tile(np.arange(rank), len(needed)), np.repeat(needed, rank))
    basis = np.zeros((len(positions), len(needed), rank))
    basis[np.arange(len(positions)), slots] = form.basis[rows]
    return Compressed(basis.reshape(len(positions), -1), inner, np.array([len(positions), 1]))
