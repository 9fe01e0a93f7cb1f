"""One reader for sweeps and studies on disk, and for solvers' results. formats.py lists what it reads."""

from nextfreq.readers.files import parse_result, parse_sweep, read_sweep
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.study import pack_study, parse_study, read_study

__all__ = [
    "ReadOptions",
    "pack_study",
    "parse_result",
    "parse_study",
    "parse_sweep",
    "read_study",
    "read_sweep",
]
