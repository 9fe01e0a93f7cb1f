"""Seeded families of physical responses. `family_case(name, seed)` draws one."""

import numpy as np

from benchmarks.harness.cases import band_case, listed_case

TOLERANCES = (1e-2, 1e-3, 1e-6)


def _log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def modal_response(natural, quality, outputs, inputs):
    """sum_k outputs[:, k] inputs[k] w_k^2 / (s^2 + s w_k / Q_k + w_k^2), and its upper poles."""

    def response(frequencies):
        s = 1j * frequencies[:, None]
        modes = natural**2 / (s**2 + s * natural / quality + natural**2)
        return (outputs * modes[:, None, :]) @ inputs

    return response, natural * (-0.5 / quality + 1j * np.sqrt(1 - 0.25 / quality**2))


def structure(rng, name):
    """Lightly damped modes with Q from 10 to 1e6, some weak, some outside the band; any shape."""
    p = int(rng.choice([1, 1, 1, 2, 2, 3, 4, 6, 8, 16, 32]))
    collocated = rng.random() < 0.5
    m = p if collocated or rng.random() < 0.4 else int(rng.integers(1, 5))
    count = int(rng.integers(3, 20 + 8 * min(p, m, 8)))
    low, high = 1.0, float(rng.choice([2, 10, 100, 1000]))
    natural = _log_uniform(rng, 0.7 * low, 2 * high, count)
    quality = np.minimum(_log_uniform(rng, 10, 1e5) * _log_uniform(rng, 1, 30, count), 1e6)
    strength = _log_uniform(rng, rng.choice([1, 0.1, 0.01]), 1, count) / natural ** rng.choice([0, 1])
    outputs = rng.standard_normal((p, count)) * strength
    inputs = outputs.T if collocated else rng.standard_normal((count, m)) * strength[:, None]
    return band_case(name, low, high, *modal_response(natural, quality, outputs, inputs))


def ladder(rng, name):
    """The impedances of an RLC ladder, at 1 to 8 of its nodes."""
    nodes = int(rng.integers(4, 30))
    spread = rng.choice([1.2, 3])
    inductance, capacitance = _log_uniform(rng, 1 / spread, spread, (2, nodes))
    loss = _log_uniform(rng, 1e-4, 0.3)
    conductance = loss * rng.random(nodes) * rng.choice([0.01, 1])
    conductance[-1] += rng.choice([0, 1])
    coupling = (np.eye(nodes) - np.eye(nodes, k=-1)) / np.sqrt(np.outer(capacitance, inductance))
    state = np.block(
        [[-np.diag(conductance / capacitance), -coupling], [coupling.T, -np.diag(loss / inductance)]]
    )
    ports = rng.choice(nodes, min(nodes, rng.choice([1, 2, 2, 4, 8])), replace=False)
    poles, vectors = np.linalg.eig(state)
    terminals = np.eye(2 * nodes)[ports] / np.sqrt(capacitance[ports])[:, None]
    outputs, inputs = terminals @ vectors, np.linalg.solve(vectors, terminals.T)

    def response(frequencies):
        return (outputs / (1j * frequencies[:, None, None] - poles)) @ inputs

    low, high = [(0.0, 3.0), (1e-3, 1e2), (0.3, 1.5)][rng.integers(3)]
    return band_case(name, low, high, response, poles)


def line(rng, name):
    """S-parameters of 1 to 4 coupled lines in mismatched sections, with skin loss and up to 15 turns."""
    lines, sections = int(rng.choice([1, 1, 1, 2, 4])), int(rng.integers(1, 6))
    delays = rng.dirichlet(np.ones(sections))[:, None] * rng.uniform(0.9, 1.1, (sections, lines))
    delays *= 2 * np.pi * _log_uniform(rng, 1, 15)
    impedances = _log_uniform(rng, 0.6, 1.6, (sections, lines))
    shunts = rng.uniform(0, 0.4, sections)
    mixing = [np.linalg.qr(rng.standard_normal((lines, lines)))[0] for _ in range(sections)]
    skin, kept = _log_uniform(rng, 1e-4, 3e-2), 1 if rng.random() < 0.25 else 2 * lines

    def response(frequencies):
        s = 1j * frequencies[:, None, None]
        chain = np.eye(2 * lines)
        for delay, impedance, shunt, modes in zip(delays, impedances, shunts, mixing, strict=True):
            angle = delay * (s + skin * np.sqrt(s))
            cosh, sinh = np.cosh(angle), np.sinh(angle)
            a, b, c = ((modes * part) @ modes.T for part in (cosh, sinh * impedance, sinh / impedance))
            chain = chain @ np.block([[a + s * shunt * b, b], [c + s * shunt * a, a]])
        voltage, current = chain[:, :lines], chain[:, lines:]
        far = np.broadcast_to(np.eye(2 * lines), chain.shape)
        voltages = np.concatenate([voltage, far[:, :lines]], axis=1)
        currents = np.concatenate([current, -far[:, lines:]], axis=1)
        return ((voltages - currents) @ np.linalg.inv(voltages + currents))[:, :kept, :kept]

    return band_case(name, float(rng.choice([0.0, 0.001, 0.02, 0.5])), 1.0, response)


def resonator_filter(rng, name):
    """Coupled resonators, one to three channels on a common port, with weakly coupled spurious modes."""
    orders = rng.integers(2, 10, rng.choice([1, 1, 2, 3]))
    spurious = int(rng.integers(0, 3))
    size, width = orders.sum() + spurious, _log_uniform(rng, 0.005, 0.1)
    coupling, ports = np.zeros((size, size)), np.zeros((size, len(orders) + 1))
    for channel, (first, order) in enumerate(zip(np.cumsum(orders) - orders, orders, strict=True)):
        members = np.arange(first, first + order)
        coupling[members, members] = (3 * channel - 1.5 * (len(orders) - 1) + rng.normal(0, 0.05, order)) / 2
        coupling[members[:-1], members[1:]] = rng.uniform(0.5, 0.85, order - 1)
        if order >= 4:
            coupling[first, first + 3] = rng.uniform(-0.2, 0.2)
        ports[first, 0], ports[members[-1], channel + 1] = rng.uniform(0.9, 1.1, 2)
    for mode in range(size - spurious, size):
        coupling[mode, mode] = rng.uniform(-3, 3)
        ports[mode] = _log_uniform(rng, 3e-3, 0.1) * rng.standard_normal(len(orders) + 1)
    loss = 1 / (width * _log_uniform(rng, 1e3, 1e6))
    roots, vectors = np.linalg.eig(-1j * (coupling + coupling.T) - ports @ ports.T - loss * np.eye(size))
    outputs, inputs = ports.T @ vectors, np.linalg.solve(vectors, ports)
    feeds = rng.uniform(0, 10, len(orders) + 1) * rng.choice([0, 1])

    def response(frequencies):
        s = 1j * frequencies[:, None, None]
        inner = np.eye(len(feeds)) - 2 * (outputs / ((s + 1 / s) / width - roots)) @ inputs
        return inner * np.exp(-s * (feeds[:, None] + feeds))

    poles = width * roots / 2 + 1j * np.sqrt(1 - (width * roots / 2) ** 2)
    return band_case(name, 1 - 4 * width, 1 + 4 * width, response, poles)


def recorded(rng, name):
    """One of the others as a solver's saved sweep: 201 to 1,601 points, good to 5 to 8 digits."""
    source = (structure, ladder, line, resonator_filter)[rng.integers(4)](rng, name)
    low, high = source.grid[[0, -1]]
    spaced = np.geomspace if low > 0 and high >= 100 * low else np.linspace
    frequencies = spaced(low, high, int(rng.choice([201, 401, 1001, 1601])))
    values = source.response(frequencies)
    noise = rng.standard_normal((*values.shape, 2)) @ [1, 1j]
    return listed_case(name, frequencies, values * (1 + _log_uniform(rng, 1e-8, 1e-5) * noise), "rad/s")


FAMILIES = {
    "structure": structure,
    "ladder": ladder,
    "line": line,
    "filter": resonator_filter,
    "recorded": recorded,
}


def family_case(family, seed):
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    return FAMILIES[family](rng, f"{family}-{seed}")


def family_runs(count, first_seed=0):
    """`count` times (family, case, tol), through all families and tolerances in turn."""
    for index in range(count):
        family, seed = list(FAMILIES)[index % len(FAMILIES)], first_seed + index // len(FAMILIES)
        # A recorded sweep has too few digits for the tightest tolerance.
        tolerances = TOLERANCES[:2] if family == "recorded" else TOLERANCES
        yield family, family_case(family, seed), tolerances[seed % len(tolerances)]
