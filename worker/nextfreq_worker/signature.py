"""A digest that is equal for copies of one solver on different machines, and differs between solvers."""

import hashlib
from pathlib import Path

from nextfreq_worker.solvers.solver import Solver

BLOCK_BYTES = 2**20


def signature_of(solver: Solver) -> str:
    """The files' places, names and line ends do not count."""
    parts = solver.portable_identity()
    files = [part for part in parts if isinstance(part, Path)]
    names = {name for file in files for name in (file.name, file.stem)}
    words = [part for part in parts if isinstance(part, str) and part not in names]
    digest = hashlib.sha256(ascii(words).encode())
    for path in files:
        with path.open("rb") as file:
            while block := file.read(BLOCK_BYTES):
                digest.update(block.replace(b"\r", b""))
    return digest.hexdigest()[:12]
