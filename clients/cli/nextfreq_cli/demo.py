"""`nextfreq demo`: a whole sweep of a built-in filter, judged against a dense sweep."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from numpy.typing import ArrayLike

from nextfreq import local_server
from nextfreq.arrays import Complexes
from nextfreq_cli.results import NOT_CONVERGED, OutputOption, write_results
from nextfreq_cli.shared import console

BAND_GHZ = (1.5, 2.5)
DENSE_POINTS = 20_001
OHMS = 50.0
# Five half-wave lines between six gaps: a Chebyshev passband 5% wide at 2 GHz.
GAPS_PICOFARADS = (0.4471, 0.1000, 0.0761, 0.0761, 0.1000, 0.4471)
LINES_NANOSECONDS = (0.22465, 0.24122, 0.24240, 0.24122, 0.22465)
UNLOADED_Q = 800.0


def filter_response(gigahertz: ArrayLike) -> Complexes:
    """S of a gap-coupled transmission-line filter, from its chain matrix. It is not a rational function."""
    omega = 2 * np.pi * np.asarray(gigahertz, dtype=np.float64)[..., None, None]
    identity, series, crossed = np.eye(2), np.array([[0, 1], [0, 0]]), np.array([[0, 1], [1, 0]])
    gaps = [identity + series / (1j * omega * 1e-3 * picofarads * OHMS) for picofarads in GAPS_PICOFARADS]
    chain = gaps[0]
    for delay, gap in zip(LINES_NANOSECONDS, gaps[1:], strict=True):
        travel = omega * delay * (1j + 0.5 / UNLOADED_Q)
        chain = chain @ (identity * np.cosh(travel) + crossed * np.sinh(travel)) @ gap
    (a, b), (c, d) = np.moveaxis(chain, (-2, -1), (0, 1))
    through = np.full_like(a, 2)
    scattering = np.array([[a + b - c - d, through], [through, -a + b - c + d]]) / (a + b + c + d)
    return np.asarray(np.moveaxis(scattering, (0, 1), (-2, -1)), dtype=np.complex128)


def demo(
    tol: Annotated[float, typer.Option(help="Target error.")] = 1e-4,
    database: Annotated[Path | None, typer.Option(metavar="FILE", help="Keep the session here.")] = None,
    output: OutputOption = Path(),
) -> None:
    """Sweep a built-in band-pass filter, and compare the model with a dense sweep."""
    output.mkdir(parents=True, exist_ok=True)
    with local_server(database) as client:
        session = client.open(
            "nextfreq-demo", band=BAND_GHZ, unit="GHz", tol=tol, parameter="S", reference_impedance=OHMS
        )
        console.print(f"Sweeping a five-resonator filter from {BAND_GHZ[0]} to {BAND_GHZ[1]} GHz.")
        while requests := session.ask(worker="demo"):
            request = requests[0]
            count = session.tell(request, filter_response(request.frequency)).sample_count
            console.print(f"{count:4d}  {request.frequency:.6f} GHz  {request.reason}")
        model, dense = session.model(), np.linspace(*BAND_GHZ, DENSE_POINTS)
        truth = filter_response(dense)
        errors = np.linalg.norm(model(dense) - truth, axis=(1, 2)) / np.linalg.norm(truth, axis=(1, 2))
        console.print(model.info.summary)
        console.print(f"Solves used: {model.info.sample_count}")
        console.print(
            f"True error:  {errors.max():.1e}, the largest over a dense sweep of {DENSE_POINTS:,} points"
        )
        write_results(session, output)
    if not model.converged:
        raise typer.Exit(NOT_CONVERGED)
