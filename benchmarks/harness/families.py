"""Seeded families of physical responses. `family_case(name, seed)` draws one."""

from dataclasses import replace

import numpy as np

from benchmarks.harness.cases import band_case, listed_case

TOLERANCES = (1e-2, 1e-3, 1e-6)


def log_uniform(rng, low, high, size=None):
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
    natural = log_uniform(rng, 0.7 * low, 2 * high, count)
    quality = np.minimum(log_uniform(rng, 10, 1e5) * log_uniform(rng, 1, 30, count), 1e6)
    strength = log_uniform(rng, rng.choice([1, 0.1, 0.01]), 1, count) / natural ** rng.choice([0, 1])
    outputs = rng.standard_normal((p, count)) * strength
    inputs = outputs.T if collocated else rng.standard_normal((count, m)) * strength[:, None]
    return band_case(name, low, high, *modal_response(natural, quality, outputs, inputs))


def crowd(rng, name):
    """A few strong modes among up to 70 faint ones, in clusters, as on a space structure."""
    count, ports = int(rng.integers(15, 70)), int(rng.choice([1, 1, 1, 2, 3]))
    high = float(rng.choice([30, 300, 1e4]))
    natural = rng.choice(log_uniform(rng, 2, 1.5 * high, count // 2), count) * rng.uniform(0.9, 1.1, count)
    quality = log_uniform(rng, 10, 300) * rng.uniform(1, 2, count)
    strength = log_uniform(rng, 1e-3, 1, count) / natural ** rng.choice([0.5, 1])
    outputs, inputs = rng.standard_normal((2, ports, count)) * strength
    return band_case(name, 1.0, high, *modal_response(natural, quality, outputs, inputs.T))


def ladder(rng, name):
    """The impedances of an RLC ladder, at 1 to 8 of its nodes."""
    nodes = int(rng.integers(4, 30))
    spread = rng.choice([1.2, 3])
    inductance, capacitance = log_uniform(rng, 1 / spread, spread, (2, nodes))
    loss = log_uniform(rng, 1e-4, 0.3)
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
    low, high = [(0.0, 3.0), (1e-3, 1e2), (0.3, 1.5)][rng.integers(3)]
    return band_case(name, low, high, _first_order(poles, outputs, inputs), poles)


def line(rng, name):
    """S-parameters of 1 to 4 coupled lines in mismatched sections, with skin loss and up to 15 turns."""
    lines, sections = int(rng.choice([1, 1, 1, 2, 4])), int(rng.integers(1, 6))
    delays = rng.dirichlet(np.ones(sections))[:, None] * rng.uniform(0.9, 1.1, (sections, lines))
    delays *= 2 * np.pi * log_uniform(rng, 1, 15)
    impedances = log_uniform(rng, 0.6, 1.6, (sections, lines))
    shunts = rng.uniform(0, 0.4, sections)
    mixing = [np.linalg.qr(rng.standard_normal((lines, lines)))[0] for _ in range(sections)]
    skin, kept = log_uniform(rng, 1e-4, 3e-2), 1 if rng.random() < 0.25 else 2 * lines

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
    size, width = orders.sum() + spurious, log_uniform(rng, 0.005, 0.1)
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
        ports[mode] = log_uniform(rng, 3e-3, 0.1) * rng.standard_normal(len(orders) + 1)
    loss = 1 / (width * log_uniform(rng, 1e3, 1e6))
    roots, vectors = np.linalg.eig(-1j * (coupling + coupling.T) - ports @ ports.T - loss * np.eye(size))
    outputs, inputs = ports.T @ vectors, np.linalg.solve(vectors, ports)
    feeds = rng.uniform(0, 10, len(orders) + 1) * rng.choice([0, 1])

    def response(frequencies):
        s = 1j * frequencies[:, None, None]
        inner = np.eye(len(feeds)) - 2 * (outputs / ((s + 1 / s) / width - roots)) @ inputs
        return inner * np.exp(-s * (feeds[:, None] + feeds))

    poles = width * roots / 2 + 1j * np.sqrt(1 - (width * roots / 2) ** 2)
    return band_case(name, 1 - 4 * width, 1 + 4 * width, response, poles)


def diffusion(rng, name):
    """Heat in an uneven rod, at times with flow: real poles over many decades, and deep roll-off."""
    cells = int(rng.integers(30, 120))
    links = cells**2 * log_uniform(rng, 1, rng.choice([1.5, 30]), cells + 1)
    flow = rng.choice([0, 1]) * rng.uniform(0, 8) * cells
    inner = links[1:-1]
    state = np.diag(inner + flow, -1) + np.diag(inner, 1) - np.diag(links[:-1] + links[1:] + flow)
    poles, vectors = np.linalg.eig(state)
    sensors, heaters = (rng.integers(cells, size=rng.choice([1, 1, 2, 6])) for _ in range(2))
    outputs, inputs = vectors[sensors], cells * np.linalg.inv(vectors)[:, heaters]
    low, high = [(0.0, 1e3), (1e-2, 1e4), (1e-3, 1e7)][rng.integers(3)]
    return band_case(name, low, high, _first_order(poles, outputs, inputs))


def beam(rng, name):
    """A pinned beam with Rayleigh damping: displacement or acceleration at 1 to 3 points."""
    numbers = np.arange(1, 61)
    natural = numbers**2 * rng.uniform(0.97, 1.03, len(numbers))
    quality = 1 / (log_uniform(rng, 1e-4, 0.05) / natural + log_uniform(rng, 1e-7, 1e-3) * natural)
    sensors, forces = (np.sin(np.pi * np.outer(rng.random(rng.choice([1, 1, 3])), numbers)) for _ in range(2))
    displacement, poles = modal_response(natural, np.maximum(quality, 0.6), sensors / natural**2, forces.T)
    power = rng.choice([0, 0, 2])

    def response(frequencies):
        return displacement(frequencies) * (1j * frequencies[:, None, None]) ** power

    return band_case(name, float(rng.choice([0.0, 0.1])), log_uniform(rng, 30, 600), response, poles)


def plane(rng, name):
    """S or Z of a circuit board's power plane at 1 to 8 vias, with skin loss and decoupling capacitors."""
    ports, capacitors = int(rng.choice([1, 2, 2, 4, 8])), int(rng.integers(0, 6))
    across, along = np.mgrid[:12, :12].reshape(2, -1)
    natural = np.hypot(across, along * rng.uniform(1, 2.5))
    x, y = np.pi * rng.random((2, ports + capacitors, 1))
    shapes = np.cos(across * x) * np.cos(along * y) * np.sqrt((1 + (across > 0)) * (1 + (along > 0)))
    leak, skin = log_uniform(rng, 1e-3, 2e-2, 2)
    size, tuned, loss = (log_uniform(rng, *span, capacitors) for span in [(5, 500), (0.01, 0.5), (0.05, 1)])
    reference = rng.choice([0, 3, 30])

    def response(frequencies):
        s = 1j * frequencies[:, None, None]
        series = s + skin * np.sqrt(s + 0.01)
        z = (shapes / (s * (1 + leak * (s + 0.01) ** -0.1) + natural**2 / series)) @ shapes.T
        loads = z[:, ports:, ports:] + np.eye(capacitors) * (1 / s + loss / tuned + s / tuned**2) / size
        z = z[:, :ports, :ports] - z[:, :ports, ports:] @ np.linalg.solve(loads, z[:, ports:, :ports])
        load = reference * np.eye(ports)
        return (z - load) @ np.linalg.inv(z + load) if reference else z

    return band_case(name, float(rng.choice([1e-4, 1e-2, 0.1])), rng.uniform(1.5, 5), response)


def waveguide(rng, name):
    """Irises in a waveguide, in a band that starts just above its cut-off, which is a branch point."""
    irises = int(rng.integers(1, 7))
    lengths, heights = rng.uniform(1, 5, irises), log_uniform(rng, 0.2, rng.choice([1, 8]), irises)
    loss = log_uniform(rng, 1e-5, 1e-3)

    def response(frequencies):
        gamma = np.sqrt((1j * frequencies + loss) ** 2 + 1)
        chain, one = np.eye(2), np.ones_like(gamma)
        for length, height in zip(lengths, heights, strict=True):
            cosh, sinh = np.cosh(gamma * length), np.sinh(gamma * length)
            section = np.array([[cosh, sinh], [sinh, cosh]]).T
            chain = chain @ section @ np.array([[one, height / gamma], [0 * one, one]]).T
        (a, b), (c, d) = chain.transpose(1, 2, 0)
        return (np.array([[a + b - c - d, 2 * one], [2 * one, b + d - a - c]]) / (a + b + c + d)).T

    return band_case(name, 1 + log_uniform(rng, 1e-3, 0.3), rng.uniform(1.5, 2.2), response)


def antennas(rng, name):
    """S-parameters of 1 to 12 antennas with two resonances each, coupled through delays."""
    count = int(rng.choice([1, 2, 2, 4, 4, 8, 12]))
    places = np.arange(count) * rng.uniform(1.5, 5) + rng.uniform(0, 0.5, count)
    distance = np.abs(places[:, None] - places)
    tuning, stiffness = rng.uniform(0.95, 1.05, count), log_uniform(rng, 2, 20)
    feeds = rng.uniform(0, 8, count) * rng.choice([0, 1])

    def response(frequencies):
        s = 1j * frequencies[:, None, None]
        own = stiffness * (s / tuning + tuning / s) + s / ((s / 2.2) ** 2 + s / 20 + 1)
        z = np.eye(count) * own + s**2 / (s**2 + s + 0.3) * np.exp(-s * distance) / (1 + distance)
        scattered = (z - np.eye(count)) @ np.linalg.inv(z + np.eye(count))
        return scattered * np.exp(-s * (feeds[:, None] + feeds))

    return band_case(name, float(rng.choice([0.01, 0.5, 0.8])), rng.uniform(1.2, 3), response)


def _first_order(poles, outputs, inputs):
    return lambda frequencies: (outputs / (1j * frequencies[:, None, None] - poles)) @ inputs


def recorded(rng, name):
    """One of the others as a solver's saved sweep: 201 to 1,601 points, good to 5 to 8 digits."""
    sources = structure, ladder, line, resonator_filter, plane, waveguide, antennas
    source = sources[rng.integers(len(sources))](rng, name)
    low, high = source.grid[[0, -1]]
    spaced = np.geomspace if low > 0 and high >= 100 * low else np.linspace
    frequencies = spaced(low, high, int(rng.choice([201, 401, 1001, 1601])))
    values = source.response(frequencies)
    noise = rng.standard_normal((*values.shape, 2)) @ [1, 1j]
    return listed_case(name, frequencies, values * (1 + log_uniform(rng, 1e-8, 1e-5) * noise), "rad/s")


FAMILIES = {
    "structure": structure,
    "ladder": ladder,
    "line": line,
    "filter": resonator_filter,
    "recorded": recorded,
    "diffusion": diffusion,
    "beam": beam,
    "plane": plane,
    "waveguide": waveguide,
    "antennas": antennas,
    "crowd": crowd,
}


def family_case(family, seed):
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    return FAMILIES[family](rng, f"{family}-{seed}")


def with_needle(case, rng, quality):
    """`case`, a band, plus one resonance whose peak is 0.1 to 3 times the response beneath it."""
    natural = rng.choice(case.grid[case.grid > 1e-3 * case.grid[-1]][:-1]) * (1 + 1e-5 * rng.random())
    beneath = case.solve(natural)
    outputs, inputs = (rng.standard_normal(size) for size in beneath.shape)
    height = log_uniform(rng, 0.1, 3) * np.linalg.norm(beneath) / np.linalg.norm(np.outer(outputs, inputs))
    needle, poles = modal_response(
        np.array([natural]), quality, outputs[:, None], height / quality * inputs[None]
    )
    planted = band_case(case.name, *case.grid[[0, -1]], lambda f: case.response(f) + needle(f), poles)
    return replace(planted, peaks=poles.imag)


def family_runs(count, first_seed=0, skip=0):
    """`count` times (family, case, tol), through all families and tolerances in turn."""
    for index in range(skip, count):
        family, seed = list(FAMILIES)[index % len(FAMILIES)], first_seed + index // len(FAMILIES)
        # A recorded sweep has too few digits for the tightest tolerance.
        tolerances = TOLERANCES[:2] if family == "recorded" else TOLERANCES
        yield family, family_case(family, seed), tolerances[seed % len(tolerances)]


def corner_case(seed):
    """A response that is continuous, but not smooth: a cut-off inside the band, or a tabulated material."""
    rng, name = np.random.default_rng([seed, len(FAMILIES)]), f"corner-{seed}"
    length, corners = rng.uniform(2, 8), np.sort(rng.uniform(1.05, 1.95, int(rng.integers(1, 7))))
    knots = np.array([1, *corners, 2])
    table = 1 + log_uniform(rng, 1e-3, 2e-2) * rng.standard_normal(len(knots))

    def cut_off(frequencies):
        return np.exp(-length * np.sqrt(corners[0] ** 2 - frequencies**2 + 0j))[:, None, None]

    def tabulated(frequencies):
        angle = (0.01 + 1j) * length * frequencies * np.sqrt(np.interp(frequencies, knots, table))
        reflected, two = -0.45 * np.sinh(angle), np.full(len(angle), 2)
        return (
            np.array([[reflected, two], [two, reflected]]) / (2 * np.cosh(angle) + 2.05 * np.sinh(angle))
        ).T

    case = band_case(name, 1.0, 2.0, (cut_off, tabulated)[seed % 2])
    beside = np.outer([-1, 1], np.geomspace(1e-9, 1e-2, 22)).ravel()
    return replace(case, grid=np.union1d(case.grid, np.add.outer(corners, [0, *beside])))
