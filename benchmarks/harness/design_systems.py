"""The named cases of design sweeps: four published systems, and a Yagi in nec2c.

The systems are H = C (sE - A0 - sum_k p_k A_k)^-1 B, with s = i w. Judging a model takes thousands of values
of H, so the large ones are projected on their own solutions, and the projection is checked against them.
"""

import numpy as np
from scipy.io import loadmat
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from benchmarks.harness.data import CACHE, DATA
from benchmarks.harness.design_cases import RELATIVE, DesignCase
from benchmarks.yagi import solved_directly

SYSTEMS = {
    "penzl": ("penzl_1p", (0.1, 1e3), [(10, 100)]),
    "synthetic": ("synthetic_n100", (1, 1e3), [(0.1, 1)]),
    "anemometer": ("anemometer_1p", (0.1, 1e5), [(0, 1)]),
    "microthruster": ("microthruster_3p", (1e-2, 1e4), [(1, 1e4)] * 3),
}
SNAPSHOTS = 90
CHECKS = 20


def system_case(name):
    file, band, ranges = SYSTEMS[name]
    variables = [{"name": f"p{k}", "min": low, "max": high} for k, (low, high) in enumerate(ranges, 1)]
    settings, kept = {"band": band, "unit": "rad/s", "variables": variables}, CACHE / f"{file}.npz"
    if not kept.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(
            kept, **_projected(loadmat(DATA / "designs" / f"{file}.mat"), DesignCase(name, settings, None))
        )
    small = dict(np.load(kept))
    print(f"{name}: order {len(small['inputs'])}, within {small['error']:.0e} of the full system")

    def poles(design):
        state = np.tensordot([1, *design], small["matrices"][1:], 1)
        found = np.linalg.eigvals(np.linalg.solve(small["matrices"][0], state))
        return found[found.imag > -30 * found.real]

    return DesignCase(name, settings, lambda f, p: _response(small, f, p), poles, 40, 100, 4)


def _response(small, frequencies, designs):
    terms = np.column_stack([1j * frequencies, -np.ones(len(designs)), -designs])
    states = [np.linalg.solve(np.tensordot(row, small["matrices"], 1), small["inputs"]) for row in terms]
    return small["outputs"] @ np.array(states)


def _projected(system, case):
    width = len(case.box.lows)
    matrices = [csc_array(system[key]) for key in ("E", *(f"A{k}" for k in range(width)))]
    inputs, outputs = (csc_array(system[key]).toarray() for key in "BC")
    places = np.random.default_rng(0).random((SNAPSHOTS + CHECKS, width))
    points = case.box.at(0.5 - 0.52 * np.cos(np.pi * places))

    def solve(point):
        terms = 1j * point[0], -1, *-point[1:]
        pencil = sum(term * matrix for term, matrix in zip(terms, matrices, strict=True))
        factor = splu(pencil, permc_spec="MMD_AT_PLUS_A")
        return factor.solve(inputs + 0j), factor.solve(outputs[:1].T + 0j, trans="T")

    solved = np.array([solve(point) for point in points])
    snapshots = np.hstack(list(solved[:SNAPSHOTS].reshape(-1, *inputs.shape)))
    snapshots /= np.linalg.norm(snapshots, axis=0)
    basis, singular, _ = np.linalg.svd(np.hstack([snapshots.real, snapshots.imag]), full_matrices=False)
    basis = basis[:, singular > 1e-9 * singular[0]]
    small = {
        "matrices": np.array([basis.T @ (matrix @ basis) for matrix in matrices]),
        "inputs": basis.T @ inputs,
        "outputs": outputs @ basis,
    }
    checks = points[SNAPSHOTS:]
    errors = RELATIVE(_response(small, checks[:, 0], checks[:, 1:]), outputs @ solved[SNAPSHOTS:, 0])
    return {**small, "error": errors.max()}


def yagi_case():
    """The feed impedance of examples/nec2c/designs.toml, to five digits."""
    ranges = {"driver": (0.46, 0.51), "director": (0.48, 0.68)}

    def response(frequencies, designs):
        named = (dict(zip(ranges, design, strict=True)) for design in designs)
        return np.array([solved_directly([f], d) for f, d in zip(frequencies, named, strict=True)])[:, None]

    variables = [{"name": name, "min": low, "max": high} for name, (low, high) in ranges.items()]
    settings = {"band": (130, 160), "unit": "MHz", "variables": variables}
    return DesignCase("yagi", settings, response, designs=36, frequencies=25, climbs=1)
