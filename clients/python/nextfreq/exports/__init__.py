"""Models and samples in the forms that other tools read. All of it works with no server."""

from nextfreq.exports.formats import ExportedFile, export, format_for
from nextfreq.exports.grid import Resonance, refined_grid, resonances
from nextfreq.exports.options import ExportOptions

__all__ = ["ExportOptions", "ExportedFile", "Resonance", "export", "format_for", "refined_grid", "resonances"]
