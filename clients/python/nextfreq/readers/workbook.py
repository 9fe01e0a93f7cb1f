"""Excel workbooks. A sheet's cells become lines of text, which are then read as any other table.

The XML is streamed, because openpyxl builds an object of hundreds of bytes for each element, however short.
"""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from nextfreq import limits
from nextfreq.errors import FileFormatError, TooLarge
from nextfreq.readers import table
from nextfreq.readers.reading import Reading
from nextfreq.readers.source import Source
from nextfreq.readers.tables.blocks import in_table
from nextfreq.readers.text import plain, quoted

Element = tuple[str, dict[str, str], list[str]]  # name without prefix, attributes, and pieces of text

# As many cells as a text file of the largest size has numbers. Empty ones count, for they take time too.
_MAX_CELLS = limits.MAX_BODY_BYTES // 8
# What a row itself costs. That leaves room for three stacked traces of the longest sweep.
_CELLS_A_ROW = 24
# The longest 2-port sweep has 1.9 million.
_MAX_ELEMENTS = 2_500_000
# The XML parser keeps an unfinished tag, the open elements and every name. No workbook comes near these.
_MAX_TAG_BYTES, _MAX_DEPTH, _MAX_NAMES = 2**20, 100, 10_000
# Excel itself allows 65,490 styles and this many columns.
_MAX_ENTRIES, _MAX_COLUMNS = 100_000, 16_384
_CHUNK_BYTES = 2**14
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    OSError,
    RuntimeError,
    LookupError,
    ValueError,
)
_ADVICE = "save the sheet with the sweep as CSV"


def matches(source: Source) -> bool:
    return "xl/workbook.xml" in source.members


def read(source: Source) -> Reading:
    if sum(source.members.values()) > limits.MAX_BODY_BYTES:
        raise TooLarge(
            f"it unpacks to more than the limit of {limits.MAX_BODY_BYTES // 2**20} MiB; {_ADVICE}"
        )
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            sheets = _Book(archive).sheets(source.options.sheet)
    except (FileFormatError, TooLarge):
        raise
    except _DAMAGE:
        raise FileFormatError("the workbook is damaged or cut short") from None
    tables = {name: in_table(lines, "\t") for name, lines in sheets.items()}
    filled = [name for name, blocks in tables.items() if blocks]
    names = [name for name in filled if any(block.names_frequency for block in tables[name])] or filled
    if not names:
        raise FileFormatError("it has no rows of numbers; if they are formulas, open it and save it again")
    if len(names) > 1:
        raise FileFormatError(f"{_listed(names)} each hold a table; choose one with the option sheet")
    return table.read_blocks(tables[names[0]], sheets[names[0]], source)


class _Book:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        parts = map(archive.read, set(archive.namelist()))
        if sum(part.count(b"<") - part.count(b"</") for part in parts) > _MAX_ELEMENTS:
            raise TooLarge(f"it passes the limit of {_MAX_ELEMENTS:,} XML elements; {_ADVICE}")
        self._archive, self._unread = archive, set(archive.namelist())
        self._cells = self._characters = 0
        self._links = {
            link["Id"]: (posixpath.basename(link["Type"]), posixpath.join("/xl", link["Target"]))
            for _, link in self._entries("/xl/_rels/workbook.xml.rels", "Relationship")
        }
        paths = dict(self._links.values())
        self._strings = list(self._shared_strings(paths["sharedStrings"])) if "sharedStrings" in paths else []
        self._dates = self._date_styles(paths["styles"]) if "styles" in paths else set()

    def sheets(self, wanted: str | None) -> dict[str, list[str]]:
        links = {
            sheet["name"]: self._links[link]
            for _, sheet in self._entries("/xl/workbook.xml", "sheet")
            for attribute, link in sheet.items()
            if attribute.endswith(":id") and link
        }
        paths = {name: path for name, (kind, path) in links.items() if kind == "worksheet"}
        if wanted is not None and wanted not in paths:
            raise FileFormatError(f"it has {_listed(list(paths))}; set the option sheet to one of them")
        return {name: self._lines(path) for name, path in paths.items() if wanted in (None, name)}

    def _lines(self, path: str) -> list[str]:
        """Cells between tabs. A line's number is that of its row."""
        lines: list[str] = []
        for number, cells in self._rows(path):
            if number <= len(lines):
                raise ValueError("rows out of order")
            # One shared string may fill any number of cells.
            self._spend(_CELLS_A_ROW * (number - len(lines)) + max(cells), sum(map(len, cells.values())))
            lines += [""] * (number - len(lines) - 1)
            lines.append("\t".join([cells.get(column, "") for column in range(1, max(cells) + 1)]))
        # A row ends at its last filled cell.
        tabs = max((line.count("\t") for line in lines), default=0)
        self._spend(sum(tabs - line.count("\t") for line in lines if line), 0)
        return [line and line + "\t" * (tabs - line.count("\t")) for line in lines]

    def _rows(self, path: str) -> Iterator[tuple[int, dict[int, str]]]:
        """The number of each row that is not empty, and its texts by column."""
        from openpyxl.utils import column_index_from_string  # type: ignore[import-untyped, unused-ignore]

        row, column, cells = 0, 0, {}
        for tag, attributes, text in _with_texts(self._elements(path), "c"):
            place = attributes.get("r")
            if tag == "c":
                column = column_index_from_string(place.rstrip("0123456789")) if place else column + 1
                if column > _MAX_COLUMNS:
                    _refuse()
                if text:
                    cells[column] = self._shown(text, attributes.get("t", "n"), attributes.get("s", "0"))
            elif tag == "row":
                row = int(place.removesuffix(".0")) if place else row + 1
                if cells:
                    yield row, cells
                column, cells = 0, {}

    def _shown(self, text: str, kind: str, style: str) -> str:
        if kind == "n":
            # A number that the spreadsheet took for a date is lost, and its count of days must not be read.
            return "(date)" if style in self._dates else text.strip()
        if kind == "b":
            return str(text != "0")
        return self._strings[int(text)] if kind == "s" else _one_line(text)

    def _spend(self, cells: int, characters: int) -> None:
        self._cells, self._characters = self._cells + cells, self._characters + characters
        if self._cells > _MAX_CELLS or self._characters > limits.MAX_BODY_BYTES:
            raise TooLarge(
                f"its sheets pass the limit of {_MAX_CELLS:,} cells, or the size of a text file; {_ADVICE}"
            )

    def _shared_strings(self, path: str) -> Iterator[str]:
        for tag, _, text in _with_texts(self._elements(path), "si"):
            if tag == "si":
                yield text and _one_line(text)

    def _date_styles(self, path: str) -> set[str]:
        from openpyxl.styles import numbers  # type: ignore[import-untyped, unused-ignore]

        codes, styles = {str(number): code for number, code in numbers.BUILTIN_FORMATS.items()}, []
        for tag, entry in self._entries(path, "numFmt", "xf", "cellStyleXfs", "cellXfs"):
            if tag == "numFmt":
                codes[entry["numFmtId"]] = entry["formatCode"][:255]  # Excel's own limit
            elif tag == "xf":
                styles.append(entry.get("numFmtId", "0"))
            elif tag == "cellStyleXfs":
                styles.clear()  # named styles, which no cell refers to
            else:
                break
        dates = {number for number, code in codes.items() if numbers.is_date_format(code)}
        return {str(index) for index, number in enumerate(styles) if number in dates}

    def _entries(self, path: str, *tags: str) -> Iterator[tuple[str, dict[str, str]]]:
        found = ((tag, attributes) for tag, attributes, _ in self._elements(path) if tag in tags)
        for count, entry in enumerate(found):
            if count > _MAX_ENTRIES:
                raise TooLarge(f"it passes the limit of {_MAX_ENTRIES:,} styles or sheets; {_ADVICE}")
            yield entry

    def _elements(self, path: str) -> Iterator[Element]:
        """Each element of a part, as it ends. A part is read once, so that the limits bound the work."""
        name = posixpath.normpath(path).lstrip("/")
        self._unread.remove(name)
        opened: list[Element] = []
        ended: list[Element] = []
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = _refuse
        parser.StartElementHandler = lambda tag, given: opened.append((tag.rpartition(":")[2], given, []))
        parser.CharacterDataHandler = lambda text: opened[-1][2].append(text)
        parser.EndElementHandler = lambda _: ended.append(opened.pop())
        parser.buffer_text = True
        with self._archive.open(name) as part:
            while chunk := part.read(_CHUNK_BYTES):
                parser.Parse(chunk, not part.peek(1))  # type: ignore[attr-defined]
                is_long = part.tell() - parser.CurrentByteIndex > _MAX_TAG_BYTES
                if is_long or len(opened) > _MAX_DEPTH or len(parser.intern) > _MAX_NAMES:
                    _refuse()
                yield from ended
                ended.clear()


def _with_texts(elements: Iterator[Element], holder: str) -> Iterator[tuple[str, dict[str, str], str]]:
    """The other elements, each `holder` with the value or the runs of text inside it."""
    runs: list[str] = []
    for tag, attributes, text in elements:
        if tag in ("v", "t"):
            runs.append("".join(text))
        elif tag == "rPh":
            del runs[-1:]  # how to pronounce it
        elif tag == holder:
            yield tag, attributes, "".join(runs)
            runs.clear()
        else:
            yield tag, attributes, ""


def _refuse(*_: object) -> NoReturn:
    raise ValueError("no spreadsheet writes such XML")


def _one_line(text: str) -> str:
    return " ".join(plain(text).replace('"', "''").split())


def _listed(names: list[str]) -> str:
    return f"the sheets {', '.join(map(quoted, names[:20]))}{', ...' if len(names) > 20 else ''}"
