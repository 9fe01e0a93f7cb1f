"""The third-party benchmark data: where it lies, where it comes from, and the accuracy cases among it."""

import csv
import os
import sys
from dataclasses import dataclass
from pathlib import Path

BENCHMARKS = Path(__file__).resolve().parents[1]
DOWNLOAD = "python -m benchmarks.download"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "nextfreq-benchmarks"
_BESIDE_THE_CLONE = BENCHMARKS.parent.parent / "shared" / "data"
DATA = Path(
    os.environ.get("NEXTFREQ_DATA")
    or (_BESIDE_THE_CLONE if (_BESIDE_THE_CLONE / "systems").is_dir() else CACHE / "data")
)


@dataclass(frozen=True)
class Source:
    file: str  # under DATA
    sha256: str
    size: int
    repository: str  # on GitHub
    commit: str
    path: str
    licence: str  # the repository's


def _rows(name):
    with (BENCHMARKS / name).open(newline="", encoding="utf-8") as table:
        return list(csv.DictReader(table, delimiter="\t", restval=""))


def manifest():
    """The files that are published byte for byte."""
    return [Source(size=int(row.pop("bytes")), **row) for row in _rows("data_manifest.tsv")]


def case_rows():
    """The accuracy cases by name. A system has a band and a grid; a recorded sweep has its own."""
    return {Path(row["file"]).stem: row for row in _rows("cases.tsv")}


def converted_files():
    """The cases whose files were converted from another format, and so cannot be downloaded."""
    return {row["file"] for row in case_rows().values()} - {source.file for source in manifest()}


def present_cases():
    """The names of the cases whose files are here. A total over fewer than all must not pass unnoticed."""
    rows = case_rows()
    present = [name for name, row in rows.items() if (DATA / row["file"]).exists()]
    if not present:
        sys.exit(f"There is no benchmark data in {DATA}; run `{DOWNLOAD}`, or set NEXTFREQ_DATA.")
    if missing := [name for name in rows if name not in present]:
        print(f"Only {len(present)} of the {len(rows)} cases are here. Left out: {', '.join(missing)}.")
    return present
