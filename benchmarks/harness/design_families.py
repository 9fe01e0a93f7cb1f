"""Seeded families of responses with design variables. `design_case(family, variables, seed)` draws one.

A response takes n frequencies and n rows of four knobs, each from -1 to 1. The knobs that a case does not
vary stay at 0. A family returns its band, its response and, where they are known, a design's poles.
"""

import numpy as np

from benchmarks.harness.design_cases import DesignCase
from benchmarks.harness.families import log_uniform

KNOBS = 4


def _matrices(rows):
    """(n, p, m) from nested rows of numbers and arrays (n,)."""
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=1).reshape(-1, len(rows), len(rows[0]))


def _line(angle, impedance=1):
    cosh, sinh = np.cosh(angle), np.sinh(angle)
    return _matrices([[cosh, sinh * impedance], [sinh / impedance, cosh]])


def _shunt(admittance):
    return _matrices([[1, 0], [admittance, 1]])


def _scattering(chain):
    (a, b), (c, d) = chain.transpose(1, 2, 0)
    return _matrices([[a + b - c - d, 2], [2, b + d - a - c]]) / (a + b + c + d)[:, None, None]


def stubs(rng):
    """Lossy lines with 1 to 3 open stubs. The knobs are lengths and impedances."""
    count = int(rng.integers(1, 4))
    lengths, impedances = rng.uniform(0.8, 2.2, (2, count)), log_uniform(rng, 0.6, 1.8, (2, count))
    reach, loss = rng.uniform(0.1, 0.25, KNOBS), log_uniform(rng, 1e-3, 1e-2)

    def response(f, knobs):
        gamma, scale, chain = 1j * f + loss * np.sqrt(f), 1 + reach * knobs, np.eye(2)
        for k in range(count):
            stub = np.tanh(gamma * lengths[0, k] * (scale[:, 0] if k == 0 else 1))
            chain = chain @ _shunt(stub / impedances[0, k] / scale[:, 2])
            chain = chain @ _line(gamma * lengths[1, k] * scale[:, 1], impedances[1, k] * scale[:, 3])
        return _scattering(chain)

    return (0.3, rng.uniform(1.3, 2)), response, None


def waveguide(rng):
    """An iris filter of order 2 to 5. The knobs are cavity lengths, irises and the guide's width."""
    order, width = int(rng.integers(2, 6)), log_uniform(rng, 0.03, 0.1)
    g = np.r_[1, 2 * np.sin((np.arange(order) + 0.5) * np.pi / order), 1]
    inverters = (np.pi * width / 2) ** np.r_[0.5, np.ones(order - 1), 0.5] / np.sqrt(g[:-1] * g[1:])
    irises = 1 / inverters - inverters
    turns = np.arctan(2 / irises)
    lengths = (np.pi - (turns[:-1] + turns[1:]) / 2) / np.sqrt(1.5**2 - 1)
    reach, loss = rng.uniform(0.5, 1, KNOBS) * [width / 2, 0.2, width / 4, 0.15], log_uniform(rng, 1e-5, 3e-4)

    def response(f, knobs):
        scale = 1 + reach * knobs
        gamma = np.sqrt((1j * f + loss) ** 2 + scale[:, 2] ** -2)
        heights = np.sqrt(1.5**2 - 1) / gamma
        chain = _shunt(irises[0] * scale[:, 3] * heights)
        for k, length in enumerate(lengths):
            chain = chain @ _line(gamma * length * (scale[:, 0] if k in (0, order - 1) else 1))
            chain = chain @ _shunt(irises[k + 1] * heights * (scale[:, 1] if k == (order - 1) // 2 else 1))
        return _scattering(chain)

    return (1.5 * (1 - 1.2 * width), 1.5 * (1 + 1.2 * width)), response, None


def resonators(rng):
    """A filter of 3 to 8 coupled resonators. The knobs detune them and change their couplings."""
    order, width = int(rng.integers(3, 9)), log_uniform(rng, 0.01, 0.1)
    coupling = np.diag(rng.uniform(0.55, 0.85, order - 1), 1) + np.diag(rng.normal(0, 0.02, order))
    coupling[0, -1 if order < 5 else 3] += rng.uniform(-0.15, 0.15)
    changes = np.zeros((KNOBS, order, order))
    changes[0] = np.diag(rng.uniform(0, 0.25, order) * (rng.random(order) < 0.5) + 0.1 * np.eye(order)[1])
    changes[1] = np.diag(coupling.diagonal(1) * rng.uniform(0, 0.25, order - 1), 1)
    changes[2, 0, 0], changes[3, -2, -1] = rng.uniform(0.1, 0.2, 2)
    ports = np.eye(order)[:, [0, -1]] * rng.uniform(0.9, 1.1, 2)
    loss = 1 / (width * log_uniform(rng, 1e3, 1e4))
    feeds = rng.uniform(0, 5, 2) * rng.choice([0, 1])

    def state(knobs):
        upper = coupling + np.tensordot(knobs + 0.15 * knobs**2, changes, 1)
        return -1j * (upper + upper.swapaxes(-1, -2)) - ports @ ports.T - loss * np.eye(order)

    def response(f, knobs):
        s = 1j * f[:, None, None]
        inner = ports.T @ np.linalg.solve((s + 1 / s) / width * np.eye(order) - state(knobs), ports[None])
        return (np.eye(2) - 2 * inner) * np.exp(-s * (feeds[:, None] + feeds))

    def poles(knobs):
        half = width * np.linalg.eigvals(state(knobs)) / 2
        return half + 1j * np.sqrt(1 - half**2)

    return (1 - 1.5 * width, 1 + 1.5 * width), response, poles


def antennas(rng):
    """1 to 8 antennas, coupled through delays. The knobs are length, spacing, match and feed."""
    count = int(rng.choice([1, 2, 2, 3, 4, 4, 8]))
    places = np.arange(count) * rng.uniform(1.5, 3) + rng.uniform(0, 0.5, count)
    apart = np.abs(places[:, None] - places)
    tuning, stiffness = rng.uniform(0.97, 1.03, count), log_uniform(rng, 3, 15)
    reach, feeds = rng.uniform(0.5, 1, KNOBS) * [0.1, 0.25, 0.3, 0.3], rng.uniform(0, 2, count)

    def response(f, knobs):
        s, (length, spacing, match, feed) = 1j * f[:, None, None], (1 + reach * knobs).T[:, :, None, None]
        own = stiffness * (s * length / tuning + tuning / (s * length)) + 0.3 * np.exp(-3 * s * spacing)
        mutual = s**2 / (s**2 + s + 0.3) * np.exp(-s * apart * spacing) / (1 + apart * spacing)
        z = (np.eye(count) * (own + 0.4) + mutual) * match
        scattered = np.eye(count) - 2 * np.linalg.inv(z + np.eye(count))
        return scattered * np.exp(-s * feed * (feeds[:, None] + feeds))

    return (0.8, rng.uniform(1.2, 1.4)), response, None


def crossing(rng):
    """2 to 5 modes with Q from 20 to 1,000 that cross or veer as the knobs move them; 1 to 3 ports."""
    count, ports = int(rng.integers(2, 6)), int(rng.integers(1, 4))
    natural, quality = rng.uniform(1.1, 1.9, count), log_uniform(rng, 20, 1000, count)
    slopes = rng.normal(0, 1, (KNOBS, count)) * np.array([0.1, 0.05, 0.03, 0.03])[:, None]
    coupling = np.triu(rng.normal(0, 0.05, (count, count)), 1) * rng.choice([0, 1, 1])
    shapes = rng.standard_normal((count, ports)) * log_uniform(rng, 0.2, 1, (count, 1))
    background = 0.3 * np.eye(ports) * rng.choice([0, 1])

    def stiffness(knobs):
        squares = (natural * np.exp(knobs @ slopes)) ** 2 * (1 + 1j / quality)
        return squares[..., None] * np.eye(count) + coupling + coupling.T

    def response(f, knobs):
        dynamic = stiffness(knobs) - f[:, None, None] ** 2 * np.eye(count)
        return shapes.T @ np.linalg.solve(dynamic, shapes[None]) + background

    return (1.0, 2.0), response, lambda knobs: 1j * np.sqrt(np.linalg.eigvals(stiffness(knobs)))


def ring(rng):
    """An add-drop ring over 1 to 3 free spectral ranges. The knobs are index, gaps and loss."""
    ranges, offset = rng.uniform(1, 3), rng.uniform(0, 2 * np.pi)
    couplings, loss = rng.uniform(0.25, 0.55, 2), log_uniform(rng, 0.005, 0.05)
    reach = rng.uniform(0.5, 1, KNOBS) * [2, 0.3, 0.3, 0.5]

    def parts(knobs):
        first, second = (couplings * np.exp(reach[1:3] * knobs[..., 1:3])).T
        return first, second, loss * (1 + reach[3] * knobs[..., 3]), offset + reach[0] * knobs[..., 0]

    def response(f, knobs):
        first, second, decay, shift = parts(knobs)
        half = np.exp(-(decay + 1j * (2 * np.pi * ranges * (f - 100) + shift * f / 100)) / 2)
        t, u, drop = np.cos(first), np.cos(second), -np.sin(first) * np.sin(second) * half
        loop = 1 - t * u * half**2
        return _matrices([[t - u * half**2, drop], [drop, u - t * half**2]]) / loop[:, None, None]

    def poles(knobs):
        first, second, decay, shift = parts(knobs)
        phases = 2 * np.pi * (np.arange(-2, 7) + 100 * ranges)
        return (np.log(np.cos(first) * np.cos(second)) - decay + 1j * phases) / (
            2 * np.pi * ranges + shift / 100
        )

    return (100.0, 101.0), response, poles


def sharp(rng):
    """1 to 3 coupled resonators with Q from 1,000 to 30,000, whose flanks are faint beside a reflection."""
    count = int(rng.integers(1, 4))
    coupling = np.diag(rng.uniform(0.01, 0.03, count - 1), 1)
    centres, slopes = rng.uniform(0.95, 1.05, count), rng.normal(0, 0.008, (KNOBS, count))
    ports = (
        np.sqrt(log_uniform(rng, 3e-5, 1e-3))
        * rng.uniform(0.5, 1, (count, 2))
        * rng.choice([-1, 1], (count, 2))
    )
    damping = ports @ ports.T / 2 + (ports**2).mean() / 10 * np.eye(count)

    def state(knobs):
        return (
            1j * ((centres * np.exp(knobs @ slopes))[..., None] * np.eye(count) + coupling + coupling.T)
            - damping
        )

    def response(f, knobs):
        return np.eye(2) - ports.T @ np.linalg.solve(
            1j * f[:, None, None] * np.eye(count) - state(knobs), ports[None]
        )

    return (0.9, 1.1), response, lambda knobs: np.linalg.eigvals(state(knobs))


FAMILIES = {
    family.__name__: family for family in (stubs, waveguide, resonators, antennas, crossing, ring, sharp)
}


def design_case(family, variables, seed):
    band, response, poles = FAMILIES[family](np.random.default_rng([seed, list(FAMILIES).index(family)]))

    def knobs(designs):
        return np.concatenate([designs, np.zeros((*designs.shape[:-1], KNOBS - variables))], axis=-1)

    return DesignCase(
        f"{family}-{variables}-{seed}",
        {"band": band, "variables": [{"name": name, "min": -1, "max": 1} for name in "abcd"[:variables]]},
        lambda f, designs: response(f, knobs(designs)),
        poles and (lambda design: poles(knobs(design))),
    )


def design_run(index, first_seed):
    """(family, case, tol), through the families, 1 to 3 variables and two tolerances in turn."""
    family, turn = list(FAMILIES)[index % len(FAMILIES)], index // len(FAMILIES)
    return family, design_case(family, 1 + turn % 3, first_seed + turn), (1e-3, 1e-2)[turn % 2]
