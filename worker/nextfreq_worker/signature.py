"""A digest that is equal for copies of one solver on different machines, and differs between solvers."""

import hashlib
import re
import shutil
from pathlib import Path

from nextfreq_worker.solvers.command import CommandSolver
from nextfreq_worker.solvers.solver import Solver

BLOCK_BYTES = 2**20


def signature_of(solver: Solver) -> str:
    """The files' places, names and line ends do not count."""
    parts = list(solver.identity())
    if isinstance(solver, CommandSolver):
        parts = _with_program(solver._program, parts[1:])
    files = [part for part in parts if isinstance(part, Path)]
    names = {name for file in files for name in (file.name, file.stem)}
    words = [part for part in parts if isinstance(part, str) and part not in names]
    digest = hashlib.sha256(ascii(words).encode())
    for path in files:
        with path.open("rb") as file:
            while block := file.read(BLOCK_BYTES):
                digest.update(block.replace(b"\r", b""))
    return digest.hexdigest()[:12]


def _with_program(program: Path, parts: list[str | Path]) -> list[str | Path]:
    """A tool that runs the user's files counts by its name, since each machine has its own build."""
    rest = [part for part in parts if part != program]
    try:
        with program.open("rb") as file:
            is_script = file.read(2) == b"#!" or program.suffix.lower() in (".bat", ".cmd")
    except OSError:  # a licensed program may be executable and not readable
        pass
    else:
        is_installed = Path(shutil.which(program.name) or "") == program
        if (is_script and not is_installed) or not any(isinstance(part, Path) for part in rest):
            return [program, *rest]
    return [re.sub(r"[\d.]*(\.exe)?$", "", program.name.lower()), *rest]
