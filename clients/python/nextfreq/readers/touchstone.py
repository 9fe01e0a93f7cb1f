"""Touchstone 1 and 2. The structure is checked here; scikit-rf then decodes a tidy copy of the data."""

import io
import re
from dataclasses import replace

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers import touchstone_layout
from nextfreq.readers.numbers import to_floats, with_decimal_points
from nextfreq.readers.options import ReadOptions, settled_unit
from nextfreq.readers.parameters import assignments
from nextfreq.readers.reading import Reading, check_one_sweep, check_size
from nextfreq.readers.source import Source
from nextfreq.readers.tables.blocks import Block
from nextfreq.readers.tables.columns import Unclear, joined
from nextfreq.readers.tables.response import read_columns
from nextfreq.readers.text import Row, check_last_number, quoted
from nextfreq.readers.touchstone_layout import OPTION_LINE, Layout, OptionLine
from nextfreq.schemas.fields import Parameter

EXTENSION = re.compile(r"\.(?:[syzhg](\d{1,4})p|snp|ts)$", re.IGNORECASE)
# "# Hz" alone may as well be a table's header, so an option line must name the form of the values too.
_NAMES_FORM = re.compile(r"\b(ri|ma)\b|\b[syz]\s+db\b|\bdb\s+[syzr]\b", re.IGNORECASE)
_KINDS: dict[str, Parameter] = {"S": "S", "Y": "Y", "Z": "Z", "H": "other", "G": "other"}
# Version 1 stores Z/R and Y*R: the power of sqrt(R) that restores each port's row and column.
_NORMALISATION = {"S": [0], "Z": [1], "Y": [-1], "H": [1, -1], "G": [-1, 1]}
_HALVES = {"RI": ["re", "im"], "MA": ["mag", "degrees"], "DB": ["dB", "degrees"]}
_MODE = re.compile(r"s(\d{1,4})|([dc])(\d{1,4}),\d{1,4}")
# A differential port sees two reference resistances in series, a common one the two in parallel.
_MODE_FACTORS = {None: 1.0, "d": 2.0, "c": 0.5}


def matches(source: Source) -> bool:
    lines = source.lines
    if EXTENSION.search(source.name):
        return True
    marked = (line for line in lines if line.lstrip().startswith("#"))
    return any(
        _NAMES_FORM.search(line.partition("!")[0]) and OPTION_LINE.match(line) for line in marked
    ) or any(line.lstrip()[:9].lower() == "[version]" for line in lines)


def read(source: Source) -> Reading:
    reading = _read(source)
    if source.study is None:
        return reading
    comments = (line.partition("!")[2] for line in source.lines if "=" in line)
    design = source.study.design(stated for comment in comments for stated in assignments(comment))
    return replace(reading, designs=np.tile(design, (len(reading.values), 1)))


def _read(source: Source) -> Reading:
    lines, filename, options = source.lines, source.name, source.options
    layout = touchstone_layout.scan(lines)
    header = layout.option_line
    if header is None:
        raise FileFormatError(
            "it has no option line; add one that states its unit, parameter, form and reference, "
            "in the way of '# GHz S RI R 50'"
        )
    is_version_1 = layout.word("version", "1").startswith("1") and "network data" not in layout.keywords
    rows = _numeric_rows(layout.rows, options)
    if is_version_1 and header.parameter == "S" and touchstone_layout.is_part_of_matrix(rows):
        return _chosen_part(source, layout, header, rows)
    if options.form or options.phase_unit or options.columns:
        raise FileFormatError("the options form, phase_unit and columns are for tables, not for Touchstone")
    if is_version_1:
        rows = touchstone_layout.without_noise(rows)
    ports = _port_count(layout, rows, filename, options)
    records = _records(layout, rows, ports)
    if rows[-1].line == len(lines):
        check_last_number([record[-1] for record in records], len(lines))
    frequencies, values = _decode(layout, header, records, ports)
    check_one_sweep(frequencies, values)
    references = _references(layout, header, ports)
    if header.parameter in "HG" and ports != 2:
        raise FileFormatError(f"{header.parameter}-parameters need 2 ports, but it has {ports}")
    if is_version_1 and header.parameter != "S":
        scale = np.sqrt(references) ** np.array(_NORMALISATION[header.parameter])
        values = values * np.outer(scale, scale)
    reading = Reading(
        frequencies,
        values,
        settled_unit(header.unit, options),
        _KINDS[header.parameter],
        references,
        hybrid=header.parameter if header.parameter in "HG" else None,
    )
    if layout.port_impedances and header.parameter == "S":
        stated = re.search(r"S-parameter uses the (power|pseudo) definition", "\n".join(lines))
        impedances = _port_impedances(layout.port_impedances, len(records), ports)
        return replace(reading, impedances=impedances, waves=stated[1] if stated else "traveling")
    return reading


def _chosen_part(source: Source, layout: Layout, header: OptionLine, rows: list[Row]) -> Reading:
    """Analysers that measure one way only save S11 and S21 under a one-port's name, and do not say so."""
    halves = _HALVES[header.form] * (len(rows[0].words) // 2)
    names = [f"{half} of value {index // 2 + 1}" for index, half in enumerate(halves)]
    columns = joined([Block([], " ", rows, [f"frequency ({header.unit})", *names])], source)
    if not source.options.columns:
        raise Unclear(f"its {len(halves) // 2} values a frequency make no square matrix").among(columns)
    if rows[-1].line == len(source.lines):
        check_last_number([row.words[-1] for row in rows], rows[-1].line)
    reading = read_columns(columns, source)
    return replace(reading, parameter="S", impedances=_references(layout, header, 1))


def _numeric_rows(rows: list[Row], options: ReadOptions) -> list[Row]:
    if not rows:
        raise FileFormatError("it holds no data")
    words = [word for row in rows for word in row.words]
    plain = with_decimal_points(words, options.decimal)
    to_floats(plain, (row.line for row in rows for _ in row.words))
    if plain is words:
        return rows
    remaining = iter(plain)
    return [Row(row.line, [next(remaining) for _ in row.words]) for row in rows]


def _port_count(layout: Layout, rows: list[Row], filename: str, options: ReadOptions) -> int:
    asked = options.matrix_shape
    if asked and asked[0] != asked[1]:
        raise FileFormatError("Touchstone holds square matrices; leave the option shape out")
    if declared := layout.count("number of ports"):
        if asked and asked[0] != declared:
            raise FileFormatError(f"it declares {declared} ports; leave the option ports out")
        return declared
    extension = EXTENSION.search(filename)
    named = int(extension[1]) if extension and extension[1] else None
    claimed, evident = asked[0] if asked else named, touchstone_layout.evident_ports(rows)
    if claimed and evident and claimed != evident:
        raise FileFormatError(
            f"{'the option ports' if asked else 'its name'} says {claimed} ports, but its data are those "
            f"of a {evident}-port; if that is right, set the option ports to {evident}"
        )
    if not (ports := claimed or evident):
        raise FileFormatError("neither its name nor its data show the port count; set the option ports")
    return ports


def _records(layout: Layout, rows: list[Row], ports: int) -> list[list[str]]:
    matrix_format = layout.word("matrix format", "full")
    if matrix_format not in ("full", "lower", "upper"):
        raise FileFormatError(f"[Matrix Format] must be Full, Lower or Upper, not {quoted(matrix_format)}")
    pairs = ports**2 if matrix_format == "full" else ports * (ports + 1) // 2
    records = touchstone_layout.records(rows, 1 + 2 * pairs)
    check_size(len(records), ports**2)
    declared = layout.count("number of frequencies")
    if declared not in (None, len(records)):
        raise FileFormatError(
            f"it declares {declared} frequencies but holds {len(records)}; it is cut short or was edited"
        )
    return records


def _decode(
    layout: Layout, header: OptionLine, records: list[list[str]], ports: int
) -> tuple[Reals, Complexes]:
    from skrf.io.touchstone import Touchstone

    matrix_format = layout.word("matrix format", "full")
    order = layout.word("two-port data order", "21_12") if matrix_format == "full" else "12_21"
    if order not in ("12_21", "21_12"):
        raise FileFormatError(f"[Two-Port Data Order] must be 12_21 or 21_12, not {quoted(order)}")
    # Declared as S in Hz, the numbers come back unconverted: Z stays Z, and 2.1 GHz stays exactly 2.1.
    preamble = [
        "[Version] 2.0",
        f"# Hz S {header.form} R 50",
        f"[Number of Ports] {ports}",
        f"[Two-Port Data Order] {order}",
        f"[Matrix Format] {matrix_format}",
        "[Network Data]",
    ]
    tidy = io.StringIO("\n".join([*preamble, *map(" ".join, records)]))
    tidy.name = "tidy.ts"
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused by name later
        frequencies, values = Touchstone(tidy).get_sparameter_arrays()
    return frequencies, np.ascontiguousarray(values)


def _references(layout: Layout, header: OptionLine, ports: int) -> Reals:
    """Each port's reference resistance, in the order of the matrix."""
    words = layout.keywords.get("reference", header.resistances)
    try:
        given = np.array([complex(word.replace(",", ".")) for word in words])
    except ValueError:
        given = np.array([])
    if len(given) not in (1, ports) or not np.all((given.real > 0) & (given.imag == 0) & np.isfinite(given)):
        raise FileFormatError(
            f"the reference {quoted(' '.join(words))} must be one positive resistance, or one for each port"
        )
    references: Reals = np.broadcast_to(given.real, ports)
    if "mixed-mode order" not in layout.keywords:
        return references
    modes = [_MODE.fullmatch(word.lower()) for word in layout.keywords["mixed-mode order"]]
    terminals = [(int(mode[1] or mode[3]), _MODE_FACTORS[mode[2]]) for mode in modes if mode]
    if not len(modes) == len(terminals) == ports or not all(1 <= port <= ports for port, _ in terminals):
        raise FileFormatError(f"[Mixed-Mode Order] must list {ports} modes, such as D1,2 C1,2 S3")
    return np.array([references[port - 1] * factor for port, factor in terminals])


def _port_impedances(comments: list[list[str]], points: int, ports: int) -> Complexes:
    """HFSS gives each port's impedance at each frequency, as a list or as a diagonal matrix."""
    try:
        impedances = np.array([[float(w.replace(",", ".")) for w in words] for words in comments])
        impedances = impedances.view(np.complex128)
    except ValueError:
        impedances = np.empty(0)
    if impedances.shape not in ((points, ports), (points, ports**2)) or not np.isfinite(impedances).all():
        raise FileFormatError(
            "its '! Port Impedance' comments do not give every port at every frequency; is it cut short?"
        )
    return impedances[:, :: 1 if impedances.shape[1] == ports else ports + 1]
