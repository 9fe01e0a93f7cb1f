"""Exports to a path."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from nextfreq.errors import ExportError
from nextfreq.exports.formats import format_for
from nextfreq.exports.job import ExportedFile
from nextfreq.exports.options import ExportOptions
from nextfreq.schemas.fields import validated


def options_for(path: str | PathLike[str], options: Mapping[str, Any]) -> ExportOptions:
    return validated(ExportOptions, {**options, "format": options.get("format") or format_for(path)})


def save(exported: ExportedFile, path: str | PathLike[str]) -> str:
    """Write the file, and return its note. Touchstone 1 has the number of ports only in the name."""
    named = re.fullmatch(r"\.[syz](\d+p)", Path(path).suffix.lower())
    if named and exported.suffix.startswith(".s") and exported.suffix != f".s{named[1]}":
        raise ExportError(f"readers take the number of ports from the name; end it in {exported.suffix}")
    Path(path).write_bytes(exported.content)
    return exported.note
