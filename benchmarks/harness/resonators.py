"""Seeded responses whose resonances are all known, on backgrounds that cost a fit many other poles."""

import numpy as np

BAND = (1.0, 3.0)


def _modes(rng, count, ports=1):
    natural = rng.uniform(1.05, 2.95, count)
    poles = natural * (1j - 0.5 / 10 ** rng.uniform(1.3, 3, count))
    shapes = rng.standard_normal((count, ports)) * np.exp(1j * rng.uniform(0, np.pi, (count, 1)))
    residues = shapes[:, :, None] * shapes[:, None] * poles.real[:, None, None]
    return poles, residues


def _sum(f, poles, residues):
    return np.tensordot(1 / (1j * f - poles), residues, 1)


def plain(rng):
    """Up to 12 modes, which may overlap, at 1 to 3 ports."""
    poles, residues = _modes(rng, rng.integers(2, 13), rng.integers(1, 4))
    return lambda f: 1 + _sum(f, poles, residues), poles, residues


def cabled(rng):
    """Up to 4 modes behind a lossy cable with 2 to 8 turns of phase, and an echo."""
    poles, residues = _modes(rng, rng.integers(0, 5))
    delay, echo = np.pi * rng.uniform(2, 8), rng.uniform(0, 0.5)

    def cable(s):
        return np.exp(-delay * (s + 0.02 * np.sqrt(s)))

    def response(f):
        return cable(1j * f) * (1 + _sum(f, poles, residues)) + echo * np.exp(-0.4j * delay * f) * abs(
            cable(3j)
        )

    return response, poles, residues * cable(poles)[:, None, None]


def cut_off(rng):
    """Up to 2 modes beside a waveguide whose cut-off, a branch point, lies in the band."""
    poles, residues = _modes(rng, rng.integers(0, 3))
    edge, length, loss = rng.uniform(1.2, 2.5), rng.uniform(1, 5), rng.choice([0, 1e-4, 1e-2])

    def response(f):
        return np.exp(-length * np.sqrt((1j * f + loss) ** 2 + edge**2 + 0j)) + _sum(f, poles, residues)

    return response, poles, residues


def real_valued(rng):
    """The real part or the magnitude of a few modes. None of its poles is a resonance."""
    poles, residues = _modes(rng, rng.integers(1, 4))
    part = [np.real, np.abs][rng.integers(2)]
    return lambda f: part(3 + _sum(f, poles, residues)), poles[:0], residues[:0]


def coupled(rng):
    """A filter of 3 to 9 coupled resonators, whose peaks merge into one pass band."""
    order, width = rng.integers(3, 10), rng.uniform(0.1, 0.4)
    coupling = np.diag(rng.uniform(0.5, 0.8, order - 1), 1)
    ports = np.eye(order)[:, [0, -1]]
    roots, vectors = np.linalg.eig(-1j * (coupling + coupling.T) - ports @ ports.T - 0.01 * np.eye(order))
    residues = -2 * width * (ports.T @ vectors).T[:, :, None] * np.linalg.solve(vectors, ports)[:, None]
    poles = 2j + width * roots
    return lambda f: np.eye(2) + _sum(f, poles, residues), poles, residues


KINDS = {"plain": plain, "cabled": cabled, "cut-off": cut_off, "real-valued": real_valued, "filter": coupled}


def drawn(kind, seed):
    """A solver, its band, its resonances' poles, and their heights relative to H there."""
    solve, poles, residues = KINDS[kind](np.random.default_rng([seed, list(KINDS).index(kind)]))
    levels = np.array([np.linalg.norm(solve(pole.imag)) for pole in poles])
    return solve, BAND, poles, np.linalg.norm(residues, axis=(1, 2)) / np.abs(poles.real) / levels
