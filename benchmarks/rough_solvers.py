"""Two real solvers that are rough near the tolerance. It needs nec2c, and `pip install capytaine`."""

import logging

import numpy as np

from benchmarks.harness.cases import Case
from benchmarks.harness.nec import BAND_MHZ, feed_impedances
from benchmarks.harness.tables import row, table

POINTS = 1001


def cylinder():
    """Added mass and damping, H = A + iB/w, of a half-immersed cylinder in surge, heave and pitch."""
    import capytaine

    logging.disable(logging.WARNING)
    mesh = capytaine.mesh_vertical_cylinder(length=2, radius=1, resolution=(4, 16, 8)).immersed_part()
    motions = capytaine.rigid_body_dofs(only=["Surge", "Heave", "Pitch"], rotation_center=(0, 0, 0))
    body, solver = capytaine.FloatingBody(mesh, dofs=motions), capytaine.BEMSolver()

    def column(w, motion):
        problem = capytaine.RadiationProblem(body=body, radiating_dof=motion, omega=w)
        result = solver.solve(problem, keep_details=False)
        return [result.added_mass[other] + 1j * result.radiation_damping[other] / w for other in body.dofs]

    def response(frequencies):
        return np.array([[column(float(w), motion) for motion in body.dofs] for w in frequencies]).mT

    return Case("Capytaine, cylinder", {"band": (0.2, 8)}, response, np.linspace(0.2, 8, POINTS))


def yagi():
    grid = np.linspace(*BAND_MHZ, POINTS)
    return Case("nec2c, Yagi", {"band": BAND_MHZ}, lambda f: feed_impedances(f)[:, None, None], grid)


def main():
    table("Solver", "tol", "Ending", "Solves", "True error", "Estimate")
    for case in (cylinder(), yagi()):
        for tol in (1e-3, 1e-4):
            run = case.sweep(tol=tol)
            errors = (f"{error:.1e}" for error in (case.true_error(run.model), run.step.error_estimate))
            row(case.name, tol, run.step.ending, run.solves, *errors)


if __name__ == "__main__":
    main()
