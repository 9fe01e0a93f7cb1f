"""Results on disk, from the end of a solve until the server has acknowledged them."""

import contextlib
import hashlib
import json
import secrets
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs

from nextfreq.arrays import from_npz, to_npz
from nextfreq.errors import InvalidInput
from nextfreq.sweep_data import Description
from nextfreq.units import Unit
from nextfreq_worker.durable import write_durably
from nextfreq_worker.solvers.solver import Solution

REFUSED = "refused"


@dataclass(frozen=True, eq=False)
class Result:
    session_id: str
    request_id: str
    worker: str
    unit: Unit
    solution: Solution
    solver: str | None = None  # its signature


class Spool:
    """Workers may share a folder: posting a result twice stores it once."""

    def __init__(self, folder: Path | None, server: str) -> None:
        self.folder = folder or platformdirs.user_state_path("nextfreq") / "spool"
        self._server = _tag(server)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self.discard(write_durably(self.folder / f"{secrets.token_hex(8)}.probe", b""))
        except OSError as error:
            raise InvalidInput(
                f"cannot keep results in {self.folder}: {error.strerror}; choose another --spool"
            ) from None

    def keep(self, result: Result) -> Path:
        solution = result.solution
        header = vars(result) | vars(solution) | vars(solution.description)
        del header["solution"], header["value"], header["description"]
        # With these arrays the file is also one that `nextfreq import` reads.
        arrays = {name: np.array([value]) for name, value in (solution.design or {}).items()} | {
            "frequencies": np.array([solution.frequency]),
            "values": solution.value[None],
            "unit": np.array(result.unit),
        }
        name = f"{self._server}-{_tag(result.session_id)}-{secrets.token_hex(8)}.npz"
        return write_durably(self.folder / name, to_npz(arrays | {"header": np.array(json.dumps(header))}))

    def waiting(self, session_id: str | None) -> list[Path]:
        """Those for this server, and those for this session under any address that it had before."""
        found = set(self.folder.glob(f"{self._server}-*.npz"))
        if session_id:
            found |= set(self.folder.glob(f"*-{_tag(session_id)}-*.npz"))
        return sorted(found)

    def read(self, path: Path) -> Result:
        arrays = from_npz(path.read_bytes())
        header = json.loads(str(arrays["header"]))
        ohms = header["reference_impedance"]
        description = Description(header["parameter"], ohms and tuple(ohms), header["own_impedances"])
        added_later = header.get("caveat"), header.get("design")
        solution = Solution(header["frequency"], arrays["values"][0], description, *added_later)
        ids = header["session_id"], header["request_id"]
        return Result(*ids, header["worker"], header["unit"], solution, header.get("solver"))

    def set_aside(self, path: Path) -> Path:
        target = self.folder / REFUSED / path.name
        with contextlib.suppress(OSError):  # another worker was first
            target.parent.mkdir(exist_ok=True)
            path.replace(target)
        return target

    def discard(self, path: Path) -> bool:
        """Windows refuses while another worker reads the file. That one then posts and discards it."""
        try:
            path.unlink(missing_ok=True)
        except OSError:
            return False
        return True


def _tag(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
