"""One reader for sweeps on disk and for solvers' results. formats.py lists what it reads."""

from nextfreq.readers.files import parse_result, parse_sweep, read_sweep
from nextfreq.readers.options import ReadOptions

__all__ = ["ReadOptions", "parse_result", "parse_sweep", "read_sweep"]
