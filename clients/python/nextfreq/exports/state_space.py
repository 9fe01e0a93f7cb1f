"""A real function in partial fractions, as x' = A x + B u, y = C x + D u."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.errors import TooLarge
from nextfreq.rational import PoleResidue

# A direction of a residue this much weaker than its strongest is round-off, and needs no state.
RANK_CUT = 1e-14
# A is written dense, as control tools want it: 128 MB at this size.
MAX_STATES = 4000


@dataclass(frozen=True, eq=False)
class StateSpace:
    """A is block diagonal: 1x1 for a real pole, 2x2 for a pair, once for each rank of its residue."""

    A: Reals
    B: Reals
    C: Reals
    D: Reals


def realise(form: PoleResidue) -> StateSpace:
    """B is scaled so that a state is about as large as the input when it resonates."""
    blocks, inputs, outputs = [], [np.empty((0, form.shape[1]))], [np.empty((form.shape[0], 0))]
    for pole, residue in zip(form.locations, form.residues, strict=True):
        if pole.imag < 0:
            continue
        left, sizes, right = np.linalg.svd(residue if pole.imag else residue.real, full_matrices=False)
        gain = max(abs(pole.real), RANK_CUT * abs(pole)) or 1.0
        for rank in np.flatnonzero(sizes > RANK_CUT * sizes[0]):
            row, column = gain * right[rank], left[:, rank] * sizes[rank] / gain
            if pole.imag:
                blocks.append([[pole.real, -pole.imag], [pole.imag, pole.real]])
                inputs.append(np.array([row.real, row.imag]))
                outputs.append(2 * np.array([column.real, -column.imag]).T)
            else:
                blocks.append([[pole.real]])
                inputs.append(row[None])
                outputs.append(column[:, None])
    count = sum(map(len, blocks))
    if count > MAX_STATES:
        raise TooLarge(f"the model needs {count} states, and the limit is {MAX_STATES}; use pole_residue")
    state, start = np.zeros((count, count)), 0
    for block in blocks:
        state[start : start + len(block), start : start + len(block)] = block
        start += len(block)
    return StateSpace(state, np.vstack(inputs), np.hstack(outputs), form.polynomial[0].real)
