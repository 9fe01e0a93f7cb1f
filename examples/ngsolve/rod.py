"""Light scattered by a silicon rod, by NGSolve, in its own convention exp(-iwt).

    nextfreq run --config examples/ngsolve/sweep.toml

A plane wave travels along x, with E along the rod. Lengths are in micrometres.
"""

import math

from netgen.geom2d import SplineGeometry
from ngsolve import H1, BilinearForm, GridFunction, LinearForm, Mesh, dx, exp, grad, pml, x

LIGHT_SPEED = 299.792458  # micrometres times THz
RADIUS, INDEX = 0.4, 3.48
AIR_RADIUS, OUTER_RADIUS = 0.7, 1.7  # a perfectly matched layer lies between them
PROBE = (0.25, 0.0)

geometry = SplineGeometry()
geometry.AddCircle((0, 0), RADIUS, leftdomain=1, rightdomain=2)
geometry.AddCircle((0, 0), AIR_RADIUS, leftdomain=2, rightdomain=3)
geometry.AddCircle((0, 0), OUTER_RADIUS, leftdomain=3, rightdomain=0)
for domain, material in enumerate(("rod", "air", "layer"), start=1):
    geometry.SetMaterial(domain, material)
mesh = Mesh(geometry.GenerateMesh(maxh=0.35)).Curve(4)
mesh.SetPML(pml.Radial(origin=(0, 0), rad=AIR_RADIUS, alpha=2j), "layer")
space = H1(mesh, order=4, complex=True)
permittivity = mesh.MaterialCF({"rod": INDEX**2}, default=1)


def field(terahertz):
    """E at the probe, inside the rod, for an incident wave of 1."""
    k = 2 * math.pi * terahertz / LIGHT_SPEED
    u, v = space.TnT()
    incident = exp(1j * k * x)
    helmholtz = BilinearForm((grad(u) * grad(v) - k**2 * permittivity * u * v) * dx, symmetric=True)
    source = LinearForm(k**2 * (INDEX**2 - 1) * incident * v * dx("rod"))
    scattered = GridFunction(space)
    scattered.vec.data = helmholtz.Assemble().mat.Inverse(inverse="sparsecholesky") * source.Assemble().vec
    return (scattered + incident)(mesh(*PROBE))
