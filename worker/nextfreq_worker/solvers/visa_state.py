"""An analyser as it was found, kept on disk so that even a killed run's changes can be undone."""

import contextlib
import hashlib

import platformdirs
from pydantic import BaseModel

from nextfreq_worker.durable import write_durably


class Found(BaseModel):
    settings: dict[str, str]
    selected: str  # the active trace
    calibrated: list[float]
    trace_settings: dict[str, str] = {}
    is_switched_on: bool = False  # its correction
    corrected: list[str] | None = None  # the S-parameters that have been so; None until looked at
    marks: dict[str, str] = {}  # the settings that we changed, with our values


class Note:
    """A measurement needs no note, so a folder that cannot be written is no error."""

    def __init__(self, resource: str, channel: int) -> None:
        name = hashlib.sha256(ascii((resource.upper(), channel)).encode()).hexdigest()[:12]
        self._path = platformdirs.user_state_path("nextfreq") / "analysers" / f"{name}.json"

    def read(self) -> Found | None:
        try:
            return Found.model_validate_json(self._path.read_bytes())
        except (OSError, ValueError):
            return None

    def write(self, found: Found) -> None:
        with contextlib.suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_durably(self._path, found.model_dump_json().encode())

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()
