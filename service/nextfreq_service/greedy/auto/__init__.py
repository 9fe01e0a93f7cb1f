"""The default method: a block Loewner fit, an error estimate over the whole band, and exploration."""

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.rational import Modal
from nextfreq_service.greedy.domain import gap_frequencies, is_among
from nextfreq_service.greedy.situation import Estimate, Proposal, Situation, Step


def _fit(frequencies: Reals, values: Complexes) -> Modal:
    frequencies, first = np.unique(frequencies, return_index=True)
    values = values[first]
    p, m = values.shape[1:]
    shift = np.exp(np.log(frequencies[frequencies > 0]).mean())
    sides = []
    for side in (0, 1):
        f, h = frequencies[side::2], values[side::2]
        sides.append((np.r_[1j * f, -1j * f[f > 0]] / shift, np.concatenate([h, h[f > 0].conj()])))
    (mu, v), (lam, w) = sides
    blocks = (v[:, None] - w) / (mu[:, None] - lam)[:, :, None, None]
    loewner, shifted = (
        part.transpose(0, 2, 1, 3).reshape(len(mu) * p, -1)
        for part in (blocks, blocks * (mu - 1)[:, None, None, None] + w)
    )
    rows = 1 / np.sqrt(np.linalg.norm(shifted, axis=1) + 1e-100)
    columns = 1 / np.sqrt(np.linalg.norm(shifted, axis=0) + 1e-100)
    left, sigma, right = np.linalg.svd(rows[:, None] * shifted * columns, full_matrices=False)
    rank = int((sigma > 1e-13 * sigma[0]).sum())
    left, right = (left[:, :rank] / sigma[:rank]).conj().T * rows, columns[:, None] * right[:rank].conj().T
    theta, vectors = np.linalg.eig(left @ loewner @ right)
    theta = np.where(abs(theta) < 1e-16, 1e-16, theta)
    outputs = w.transpose(1, 0, 2).reshape(p, -1) @ right @ vectors
    inputs = np.linalg.solve(vectors, left @ v.reshape(-1, m))
    return Modal(shift * (1 + 1 / theta), -shift * outputs / theta, inputs, np.zeros((p, m), dtype=complex))


def step(situation: Situation) -> Step:
    samples, domain = situation.samples, situation.domain
    if len(samples) < 5:
        return Step({})
    kept = np.unique(np.linspace(0, len(samples) - 1, 300).astype(int))
    fits = [_fit(samples.frequencies[part], samples.values[part]) for part in (kept, kept[:-1], kept[:-2])]
    grid = np.union1d(domain.grid(2000), domain.snap(fits[0].poles().imag))
    values = [fit(1j * grid) for fit in fits]
    errors = np.maximum(*(situation.error(other, values[0]) for other in values[1:]))
    state = {"size": np.array(len(samples))}
    if errors.max() < situation.settings.tol / 3:
        return Step(state, (), fits[0], Estimate(grid, errors), float(errors.max()), "tolerance")
    best = float(grid[np.where(is_among(grid, situation.taken), -1, errors).argmax()])
    proposals = [] if best in situation.taken else [Proposal(best, "difference")]
    gaps = gap_frequencies(domain, np.append(situation.taken, best), situation.count)
    proposals += [Proposal(frequency, "gap") for frequency in gaps]
    return Step(state, tuple(proposals), fits[0], Estimate(grid, errors), float(errors.max()))
