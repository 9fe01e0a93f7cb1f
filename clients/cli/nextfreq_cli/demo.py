"""`nextfreq demo`: a whole sweep of a built-in filter, judged against a dense sweep."""

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from nextfreq import Client, Session, local_server
from nextfreq.arrays import Complexes
from nextfreq.places import reason_of
from nextfreq.schemas.variables import design_words
from nextfreq_cli.demo_filter import OHMS, filter_response
from nextfreq_cli.results import NOT_CONVERGED, OutputOption, write_results
from nextfreq_cli.shared import console

FILTER: dict[str, Any] = {"unit": "GHz", "parameter": "S", "reference_impedance": OHMS}
BAND_GHZ = (1.5, 2.5)
DENSE_POINTS = 20_001

DESIGN_BAND_GHZ = (1.85, 2.15)
VARIABLES: list[dict[str, Any]] = [
    {"name": "coupling", "min": 0.40, "max": 0.50, "unit": "pF"},
    {"name": "delay", "min": 238.0, "max": 247.0, "unit": "ps"},
]
RANDOM_DESIGNS, POINTS_OF_A_DESIGN = 200, 301
# No grid with more designs along one variable is tried.
MOST_GRID_DESIGNS = 100


def demo(
    tol: Annotated[
        float | None, typer.Option(help="Target error. Default: 1e-4; 1e-3 with --designs.")
    ] = None,
    designs: Annotated[bool, typer.Option("--designs", help="Sweep two design variables too.")] = False,
    database: Annotated[Path | None, typer.Option(metavar="FILE", help="Keep the session here.")] = None,
    output: OutputOption = Path(),
) -> None:
    """Sweep a built-in band-pass filter, and compare the model with a dense sweep."""
    output.mkdir(parents=True, exist_ok=True)
    with local_server(database) as client:
        if designs:
            session = _all_designs(client, 1e-3 if tol is None else tol)
        else:
            session = _one_design(client, 1e-4 if tol is None else tol)
        write_results(session, output)
    if session.info.status != "converged":
        raise typer.Exit(NOT_CONVERGED)


def _one_design(client: Client, tol: float) -> Session:
    session = client.open("nextfreq-demo", band=BAND_GHZ, tol=tol, **FILTER)
    console.print(f"Sweeping a five-resonator filter from {BAND_GHZ[0]} to {BAND_GHZ[1]} GHz.")
    _sweep(session)
    dense = np.linspace(*BAND_GHZ, DENSE_POINTS)
    error = _true_error(session.model()(dense), filter_response(dense))
    console.print(f"True error:  {error:.1e}, the largest over a dense sweep of {DENSE_POINTS:,} points")
    return session


def _all_designs(client: Client, tol: float) -> Session:
    session = client.open(
        "nextfreq-demo-designs", band=DESIGN_BAND_GHZ, variables=VARIABLES, tol=tol, **FILTER
    )
    console.print(
        f"Sweeping a five-resonator filter from {DESIGN_BAND_GHZ[0]} to {DESIGN_BAND_GHZ[1]} GHz, "
        "with its outer couplings and the delay of its middle line."
    )
    _sweep(session)
    model, dense = session.model(), np.linspace(*DESIGN_BAND_GHZ, POINTS_OF_A_DESIGN)
    random = np.random.default_rng(0)
    unseen = [
        {v["name"]: random.uniform(v["min"], v["max"]) for v in VARIABLES} for _ in range(RANDOM_DESIGNS)
    ]
    error = max(_true_error(model(dense, **design), filter_response(dense, **design)) for design in unseen)
    console.print(
        f"True error:  {error:.1e}, the largest over {RANDOM_DESIGNS} random designs "
        f"at {len(dense)} frequencies"
    )
    counts = [_designs_for_a_spline(variable, tol) for variable in VARIABLES]
    single = client.create(band=DESIGN_BAND_GHZ, tol=tol, **FILTER)
    each = single.run(filter_response, progress=False).info.sample_count
    single.delete()
    console.print(
        f"With a grid: about {math.prod(counts) * each:,} solves. Splines need at least "
        f"{' x '.join(map(str, counts))} designs, and an adaptive sweep of one took {each}"
    )
    return session


def _sweep(session: Session) -> None:
    while requests := session.ask(worker="demo"):
        request = requests[0]
        count = session.tell(request, filter_response(request.frequency, **request.design or {})).sample_count
        design = f"{design_words(request.design):41}" if request.design else ""
        console.print(
            f"{count:4d}  {request.frequency:.6f} GHz  {design}{reason_of(request.reason, request.design)}"
        )
    console.print(f"{session.refresh().summary}\nSolves used: {session.info.sample_count}")


def _designs_for_a_spline(variable: dict[str, Any], tol: float) -> int:
    """The fewest even values of one variable from which a cubic spline is within `tol` halfway between."""
    from scipy.interpolate import CubicSpline

    dense = np.linspace(*DESIGN_BAND_GHZ, POINTS_OF_A_DESIGN)
    for count in range(2, MOST_GRID_DESIGNS):
        values = np.linspace(variable["min"], variable["max"], 2 * count - 1)
        truth = np.array([filter_response(dense, **{variable["name"]: value}) for value in values])
        spline = CubicSpline(values[::2], truth[::2])
        if _true_error(spline(values[1::2]), truth[1::2]) <= tol:
            return count
    return MOST_GRID_DESIGNS


def _true_error(values: Complexes, truth: Complexes) -> float:
    return float(np.max(np.linalg.norm(values - truth, axis=(-2, -1)) / np.linalg.norm(truth, axis=(-2, -1))))
