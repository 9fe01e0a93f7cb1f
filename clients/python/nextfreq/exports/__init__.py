"""Models and samples in the forms that other tools read. All of it works with no server."""

from nextfreq.exports.formats import export, format_for
from nextfreq.exports.grid import refined_grid
from nextfreq.exports.job import ExportedFile
from nextfreq.exports.options import ExportOptions
from nextfreq.exports.resonance import Resonance, resonances
from nextfreq.exports.transient import TimeResponse

__all__ = [
    "ExportOptions",
    "ExportedFile",
    "Resonance",
    "TimeResponse",
    "export",
    "format_for",
    "refined_grid",
    "resonances",
]
