"""An acoustic duct with two irises, by finite elements (scikit-fem, quadratic triangles).

    nextfreq run --function examples/fem/waveguide.py:ports --band 200 1500
    nextfreq run --function examples/fem/waveguide.py:field --band 200 1500 --method mri --session field

DUCT_CELLS sets the cells across the duct; the default gives more than 20,000 unknowns.
"""

import os

import numpy as np
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementTriP2, FacetBasis, LinearForm, MeshTri
from skfem.helpers import dot, grad

SOUND_SPEED = 343.0  # m/s
WIDTH, LENGTH = 0.1, 1.0  # m; below 1715 Hz only the plane wave travels
IRISES = (0.3, 0.65)  # where each starts; both leave a quarter of the width open
IRIS_THICKNESS = 0.025
LOSS = 1e-3
CELLS = int(os.environ.get("DUCT_CELLS", 24))


def _mesh():
    mesh = MeshTri.init_tensor(np.linspace(0, LENGTH, 10 * CELLS + 1), np.linspace(0, WIDTH, CELLS + 1))
    x, y = mesh.p[:, mesh.t].mean(axis=1)
    in_wall = np.any([(start < x) & (x < start + IRIS_THICKNESS) for start in IRISES], axis=0)
    return mesh.remove_elements(np.flatnonzero(in_wall & (y > WIDTH / 4)))


def _assemble():
    mesh, element = _mesh(), ElementTriP2()
    inside = Basis(mesh, element)
    ends = [
        FacetBasis(mesh, element, facets=mesh.facets_satisfying(lambda p, x=x: np.isclose(p[0], x)))
        for x in (0, LENGTH)
    ]
    product = BilinearForm(lambda u, v, _: u * v)
    return (
        BilinearForm(lambda u, v, _: dot(grad(u), grad(v))).assemble(inside),
        product.assemble(inside),
        product.assemble(ends[0]) + product.assemble(ends[1]),
        np.column_stack([LinearForm(lambda v, _: v).assemble(end) for end in ends]),
    )


STIFFNESS, MASS, OPEN_ENDS, LOADS = _assemble()


def _pressure(hertz, loads):
    """For a unit plane wave that enters at each loaded end. Both ends let plane waves out."""
    k = 2 * np.pi * hertz / SOUND_SPEED
    helmholtz = STIFFNESS - k**2 * (1 - 1j * LOSS) * MASS + 1j * k * OPEN_ENDS
    return splu(helmholtz.tocsc(), permc_spec="MMD_AT_PLUS_A").solve(2j * k * loads)


def ports(hertz):
    """The 2 x 2 scattering matrix."""
    return LOADS.T @ _pressure(hertz, LOADS) / WIDTH - np.eye(2)


def field(hertz):
    """The pressure at every node, driven from the left."""
    return _pressure(hertz, LOADS[:, 0])
