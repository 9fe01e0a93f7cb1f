"""`nextfreq run`: server, session and worker in one command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nextfreq import Client, Conflict, InvalidInput, NotFound, Session, SolverError, Unavailable, local_server
from nextfreq.leases import hand_back
from nextfreq.schemas.fields import validated
from nextfreq.schemas.settings import SessionSettings
from nextfreq_cli.check import check
from nextfreq_cli.config_file import ConfigOption
from nextfreq_cli.design_options import on_designs_of
from nextfreq_cli.results import NOT_CONVERGED, OutputOption, write_results
from nextfreq_cli.settings_options import on_frequencies_of, with_settings
from nextfreq_cli.shared import DEFAULT_DATABASE, DatabaseOption, console, print_state
from nextfreq_cli.solver_options import with_solver
from nextfreq_cli.working import INTERRUPTED, Working, warn_of_unfilled, with_working
from nextfreq_service.store.disks import network_file_system
from nextfreq_worker.signature import signature_of
from nextfreq_worker.solvers.replay import ReplaySolver
from nextfreq_worker.solvers.solver import Solver
from nextfreq_worker.sources import OneSession
from nextfreq_worker.stopping import Stopping

WORKER = "local"
SOLVER_TAG = "solver:"


@with_working
@with_solver
@with_settings
def run(
    solver: Solver,
    working: Working,
    settings: dict[str, Any],
    session: Annotated[
        str | None, typer.Option("--session", "--name", metavar="NAME", help="Default: after the solver.")
    ] = None,
    database: DatabaseOption = DEFAULT_DATABASE,
    output: OutputOption = Path(),
    imports: Annotated[
        list[Path] | None, typer.Option("--import", metavar="FILE", help="Samples that you have already.")
    ] = None,
    same_solver: Annotated[
        bool, typer.Option("--same-solver", help="The solver was edited, but its H is the same: go on.")
    ] = False,
    config: ConfigOption = None,
) -> None:
    """Sweep a solver, with no server to start. The same command goes on where it stopped."""
    if isinstance(solver, ReplaySolver):
        settings = _on_recording(solver, settings)
    name = session or solver.name
    has_band = bool(settings.keys() & {"band", "frequencies"})
    # What is left out may be stored with the session, so nothing that depends on it is checked yet.
    unknown: dict[str, Any] = {} if has_band else {"band": (1, 2)}
    if "variables" not in settings and _may_hold_sessions(database):
        unknown |= {"required_designs": [], "design_cost": 0}
    wanted = validated(SessionSettings, {"name": name, **settings} | unknown)
    if not (has_band or working.check or _may_hold_sessions(database)):
        raise InvalidInput("give the band to sweep: --band MIN MAX --unit UNIT")
    with working.runners(solver) as runners:
        if working.check:
            warn_of_unfilled(solver, wanted.variables)
            check(runners[0], working, wanted.unit, wanted if has_band else None, wanted.variables)
            return
        if wanted.variables:
            runners[0].check_variables(wanted.variables)
        output.mkdir(parents=True, exist_ok=True)
        if "://" not in database and (disk := network_file_system(Path(database).expanduser().resolve())):
            console.print(f"{database} lies on {disk}, so it uses a slower journal that is safe there.")
        with local_server(database) as client:
            sweep = _open(client, name, settings, has_band, SOLVER_TAG + solver.fingerprint(), same_solver)
            warn_of_unfilled(solver, sweep.info.variables)
            for file in imports or ():
                sweep.import_file(file)
            before = sweep.info.sample_count
            start = (
                f"Going on from {sweep.info.sample_count} samples" if sweep.info.sample_count else "Sweeping"
            )
            console.print(f"{start} in {database}. Watch it at {client.url}/#/sessions/{sweep.id}")
            # Once a run has named the solver, `_open` sees to it that later runs count as the same one.
            records = sweep.sample_records()
            is_named = any(s.solver and not s.retracted and _is_ours(s.worker) for s in records)
            signature = None if is_named or same_solver else signature_of(solver)
            stopping = Stopping(working.grace, outage_limit=0)
            try:
                working.work(WORKER, runners, client, OneSession(sweep), stopping, signature)
            except Unavailable as error:  # after the client's own retries; nobody else would restart it
                raise Unavailable(
                    f"the run's server or database failed; the same command goes on ({error})"
                ) from None
            info = sweep.refresh()
            if stopping.interrupted and not info.finished:
                console.print(f"Interrupted with {info.sample_count} samples kept. The same command goes on.")
                raise typer.Exit(INTERRUPTED)
            if before == info.sample_count > 0:
                console.print("Nothing was solved: the result is that of the stored samples.")
            print_state(info)
            if info.lacks_a_working_solver:
                raise SolverError("mend the solver (try --check), then run the same command")
            write_results(sweep, output)
    if info.status != "converged":
        raise typer.Exit(NOT_CONVERGED)


def _may_hold_sessions(database: str) -> bool:
    return "://" in database or Path(database).exists()


def _on_recording(solver: ReplaySolver, settings: dict[str, Any]) -> dict[str, Any]:
    """Only what was recorded may be asked for."""
    variables = settings.get("variables", [])
    recording = solver.recording([variable["name"] for variable in variables])
    if variables:
        settings = settings | {"variables": on_designs_of(recording, variables)}
    return settings if "frequencies" in settings else on_frequencies_of(recording, settings)


def _is_ours(worker: str | None) -> bool:
    return (worker or "").partition("/")[0] == WORKER


def _open(
    client: Client, name: str, settings: dict[str, Any], has_band: bool, solver_tag: str, same_solver: bool
) -> Session:
    """Samples of two different solvers must never meet in one session."""
    try:
        earlier = client.session(name)
    except NotFound:
        if not has_band:
            raise InvalidInput(f"there is no session {name!r} to go on with; give --band MIN MAX") from None
        return client.create(name, tags=[solver_tag], **settings)
    others = [tag for tag in earlier.info.tags if not tag.startswith(SOLVER_TAG)]
    is_tagged, count = len(others) < len(earlier.info.tags), earlier.info.sample_count
    if is_tagged and count and solver_tag not in earlier.info.tags and not same_solver:
        raise Conflict(
            f"the {count} samples of {name!r} came from a solver that has changed since; "
            "start afresh with --session NEW-NAME, or add --same-solver if H is the same"
        )
    try:
        session = client.open(name, change_band=True, tags=[*others, solver_tag], **settings)
    except Conflict as error:
        if count or not (is_tagged and has_band):
            raise Conflict(
                f"{error} with --session. To carry its samples over, run "
                "`nextfreq export old.npz --source samples --database FILE`, and add --import old.npz"
            ) from None
        earlier.delete()
        return client.create(name, tags=[solver_tag], **settings)
    if count and (band := session.info.band) != earlier.info.band:
        console.print(
            f"The band is now {band.min:g} to {band.max:g} {session.info.unit}; every sample is kept."
        )
    if count and (variables := session.info.variables) != earlier.info.variables:
        ranges = ", ".join(f"{variable.name} {variable.extent}" for variable in variables)
        console.print(f"The variables are now {ranges}; every sample is kept.")
    if session.info.status == "paused" or session.info.stop_reason in ("solver_failures", "cancelled"):
        session.resume()
    # A run that was killed may have had more jobs than this one.
    for holder in {request.worker for request in session.requests() if request.state == "leased"}:
        if holder and _is_ours(holder):
            hand_back(session, holder)
    return session
