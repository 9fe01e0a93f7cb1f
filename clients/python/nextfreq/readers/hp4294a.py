"""Text files of Agilent's 4294A and its kin, whose columns are named alike whatever they hold."""

import re
from dataclasses import replace

from nextfreq.errors import FileFormatError
from nextfreq.readers import table
from nextfreq.readers.reading import Reading
from nextfreq.readers.source import Source
from nextfreq.readers.tables.blocks import in_table
from nextfreq.readers.tables.columns import joined
from nextfreq.readers.tables.response import read_columns
from nextfreq.readers.text import quoted

_MEASURED = re.compile(r"MEASURE PARAMETER: *([^\"\n]*)", re.IGNORECASE)
_POINTS = re.compile(r"NUMBER of POINTS: *([0-9]{1,9})", re.IGNORECASE)
# What traces A and B hold. A bare Y could be anything, so the admittance is named Y11.
_TRACES = {
    r"IMPEDANCE MAG\W+PHASE": ("mag(Z)", "phase(Z)"),
    r"ADMITTANCE MAG\W+PHASE": ("mag(Y11)", "phase(Y11)"),
    r"IMPEDANCE REAL\W+IMAG|\bR\W+X\b": ("re(Z)", "im(Z)"),
    r"ADMITTANCE REAL\W+IMAG|\bG\W+B\b": ("re(Y11)", "im(Y11)"),
}
_ADVICE = "measure |Z| and phase, and save both traces"


def matches(source: Source) -> bool:
    return "data trace real" in source.start.lower()


def read(source: Source) -> Reading:
    measured = "".join(_MEASURED.findall(source.start)[:1]).strip().upper()
    traces = [b for b in in_table(source.lines) if b.names_frequency and b.width >= 3]
    points = _POINTS.search(source.start)
    if not traces or (points and any(len(trace.rows) != int(points[1]) for trace in traces)):
        raise FileFormatError("it is cut short or was edited: a trace lacks points")
    table.check_whole(source.lines, traces[-1])
    # The third column is zero unless the trace is complex. Memory traces may follow it.
    traces = [replace(t, rows=[replace(row, words=row.words[:3]) for row in t.rows]) for t in traces]
    is_complex = joined([replace(traces[0], names=["f", "re", "im"])], source)[-1].numbers.any()
    if is_complex and not measured:
        return table.read(source)
    if is_complex and "COMPLEX" in measured:
        is_b = any(re.search("TRACE: *B", text, re.IGNORECASE) for _, text in traces[0].above)
        quantity = "Y11" if is_b else "Z"
        named = [replace(traces[0], names=["Frequency (Hz)", f"re({quantity})", f"im({quantity})"])]
    else:
        names = next((names for pattern, names in _TRACES.items() if re.search(pattern, measured)), None)
        if names is None or is_complex:
            raise FileFormatError(
                f"it holds {quoted(measured or 'one number a point')}, which is not read; {_ADVICE}"
            )
        if len(traces) != 2:
            raise FileFormatError(
                f"it holds one half of {quoted(measured)}, and a model needs both; {_ADVICE}"
            )
        unit = "".join(re.findall(r" ?\((?:DEG|RAD)\)", measured))
        named = [
            replace(trace, names=["Frequency (Hz)", name, "zeros"])
            for trace, name in zip(traces, (names[0], names[1] + unit), strict=True)
        ]
    return read_columns(joined(named, source), source)
