"""What `run` and `worker` share: the options of a worker, and putting one together."""

import logging
import math
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from nextfreq import Client, InvalidInput, limits
from nextfreq.schemas.variables import Variable
from nextfreq_cli.design_options import DESIGN_METAVAR
from nextfreq_cli.option_groups import option_group, options_in
from nextfreq_cli.shared import console, printable, spelt_as_flags
from nextfreq_worker import cluster
from nextfreq_worker.courier import Courier
from nextfreq_worker.runner import LocalRunner, Runner
from nextfreq_worker.solvers.command import CommandSolver
from nextfreq_worker.solvers.instrument import InstrumentSolver
from nextfreq_worker.solvers.solver import Solver
from nextfreq_worker.sources import Source
from nextfreq_worker.spool import Spool
from nextfreq_worker.stopping import Stopping
from nextfreq_worker.worker import Worker, close_all

MAX_JOBS = 256
# As a shell reports a command that Ctrl-C ended.
INTERRUPTED = 130

_option = options_in("Working")
OPTIONS = {
    "check": _option(bool, "Do one solve, show what was read, and post nothing.", name="--check"),
    "at": _option(float, "The frequency for --check. Default: inside the band.", "FREQUENCY"),
    "design": _option(
        list[str], "The design for --check. Default: the middle of each range.", DESIGN_METAVAR
    ),
    "jobs": _option(int, "Solves at once. Default: 1, or the Dask cluster's threads.", min=1, max=MAX_JOBS),
    "dask": _option(str, "Solve on this Dask scheduler's workers.", "ADDRESS"),
    "batch": _option(int, "Most frequencies in one --command call.", min=1, max=limits.MAX_REQUESTS_PER_CALL),
    "spool": _option(Path, "Where results wait for the server. Default: your state folder.", "FOLDER"),
    "grace": _option(float, "Time to finish after SIGTERM. Default: 25.", "SECONDS"),
    "retry_delay": _option(float, "Pause after a failed solve. Default: 1.", "SECONDS"),
}


@dataclass(frozen=True)
class Working:
    check: bool = False
    at: float | None = None
    design: Sequence[str] = ()
    jobs: int | None = None
    dask: str | None = None
    batch: int = 1
    spool: Path | None = None
    grace: float = 25.0
    retry_delay: float = 1.0

    def __post_init__(self) -> None:
        if self.at is not None and not self.check:
            raise InvalidInput("--at needs --check")
        if self.design and not self.check:
            raise InvalidInput("--design needs --check; --require adds a design to the sweep")
        for flag, value in (("at", self.at or 0), ("grace", self.grace), ("retry-delay", self.retry_delay)):
            if not 0 <= value < math.inf:
                raise InvalidInput(f"--{flag}: must be a finite number, 0 or more")

    @contextmanager
    def runners(self, solver: Solver) -> Iterator[Sequence[Runner]]:
        """Started, so that a solver that cannot work is found out before it takes a request."""
        if self.batch > 1 and not isinstance(solver, CommandSolver):
            raise InvalidInput("--batch applies to --command; use --jobs for other solvers")
        if isinstance(solver, InstrumentSolver) and (self.dask or (self.jobs or 1) > 1):
            raise InvalidInput("an analyser measures one frequency at a time; leave out --jobs and --dask")
        _log_progress()
        jobs = 1 if self.check else self.jobs
        with ExitStack() as stack:
            runners: list[Runner]
            if self.dask:
                client = stack.enter_context(cluster.connect(self.dask))
                jobs = jobs or min(max(cluster.threads_of(client), 1), MAX_JOBS)
                runners = [cluster.DaskRunner(client, solver, jobs)] * jobs
            else:
                runners = [LocalRunner(solver) for _ in range(jobs or 1)]
            pool = stack.enter_context(ThreadPoolExecutor(len(runners)))
            stack.callback(close_all, runners)
            list(pool.map(lambda runner: runner.start(), runners))
            if assumption := solver.assumption():
                console.print(assumption)
            yield runners

    def work(
        self,
        name: str,
        runners: Sequence[Runner],
        client: Client,
        source: Source,
        stopping: Stopping,
        signature: str | None,
    ) -> None:
        courier = Courier(client, Spool(self.spool, client.url), stopping.delivering)
        Worker(name, runners, source, courier, stopping, self.batch, self.retry_delay, signature).run()


def warn_of_unfilled(solver: Solver, variables: Sequence[Variable]) -> None:
    """Many a program reads such an argument as 0, and the sweep would converge on that."""
    for name in solver.unfilled(variables):
        console.print(f"Warning: the solver gets {{{name}}} as it stands, since there is no --vary {name}.")


class _Progress(logging.Handler):
    """Solves go to standard output, and trouble to standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        stream = sys.stdout if record.levelno <= logging.INFO else sys.stderr
        # A reader that has gone, such as `head`, must not cost a solve.
        with suppress(OSError, UnicodeError):
            print(spelt_as_flags(printable(record.getMessage()), "--read-"), file=stream, flush=True)


def _log_progress() -> None:
    logger = logging.getLogger("nextfreq.worker")
    logger.handlers, logger.propagate = [_Progress()], False
    logger.setLevel(logging.INFO)


with_working = option_group("working", OPTIONS, lambda given: Working(**given))
