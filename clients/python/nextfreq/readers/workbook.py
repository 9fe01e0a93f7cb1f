"""Excel workbooks. openpyxl gives a sheet's cells, which are then read as any other table."""

import io
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

from nextfreq import limits
from nextfreq.errors import FileFormatError, TooLarge
from nextfreq.readers import table
from nextfreq.readers.reading import Reading
from nextfreq.readers.source import Source
from nextfreq.readers.tables.blocks import in_table
from nextfreq.readers.text import plain, quoted

# As many cells as a text file of the largest size has numbers. Empty ones count, for they take time too.
_MAX_CELLS = limits.MAX_BODY_BYTES // 8
# openpyxl spends hundreds of bytes on an element, however short. The longest 2-port sweep has 1.9 million.
_MAX_ELEMENTS = 2_500_000
_ADVICE = "save the sheet with the sweep as CSV"
_TOO_WIDE = f"its sheets pass the limit of {_MAX_CELLS:,} cells, or the size of a text file; {_ADVICE}"


def matches(source: Source) -> bool:
    return "xl/workbook.xml" in source.members


def read(source: Source) -> Reading:
    if sum(source.members.values()) > limits.MAX_BODY_BYTES:
        raise TooLarge(
            f"it unpacks to more than the limit of {limits.MAX_BODY_BYTES // 2**20} MiB; {_ADVICE}"
        )
    sheets = _sheets(source.content, source.options.sheet)
    tables = {name: in_table(lines, "\t") for name, lines in sheets.items()}
    filled = [name for name, blocks in tables.items() if blocks]
    names = [name for name in filled if any(block.names_frequency for block in tables[name])] or filled
    if not names:
        raise FileFormatError("it has no rows of numbers; if they are formulas, open it and save it again")
    if len(names) > 1:
        raise FileFormatError(f"{_listed(names)} each hold a table; choose one with the option sheet")
    return table.read_blocks(tables[names[0]], sheets[names[0]], source)


def _check_elements(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = map(archive.read, set(archive.namelist()))
        if sum(part.count(b"<") - part.count(b"</") for part in parts) > _MAX_ELEMENTS:
            raise TooLarge(f"it passes the limit of {_MAX_ELEMENTS:,} XML elements; {_ADVICE}")


def _sheets(content: bytes, wanted: str | None) -> dict[str, list[str]]:
    """Each sheet as lines of cells between tabs, so that a line's number is that of its row."""
    import openpyxl  # type: ignore[import-untyped, import-not-found, unused-ignore]

    warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it drops
    try:
        _check_elements(content)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        names = [sheet.title for sheet in book.worksheets]
        if wanted is not None and wanted not in names:
            raise FileFormatError(f"it has {_listed(names)}; set the option sheet to one of them")
        return _as_lines(sheet for sheet in book.worksheets if wanted in (None, sheet.title))
    except (FileFormatError, TooLarge):
        raise
    except Exception:  # openpyxl lets the errors of zipfile, XML parsers and its own checks through
        raise FileFormatError("the workbook is damaged or cut short") from None


def _as_lines(sheets: Iterable[Any]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    cells = characters = 0
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        lines = found[sheet.title] = []
        for row in sheet.iter_rows(values_only=True):
            texts = ["" if cell is None else str(cell) for cell in row]
            # One shared string may fill any number of cells.
            cells, characters = cells + len(row) + 4, characters + sum(map(len, texts))
            if cells > _MAX_CELLS or characters > limits.MAX_BODY_BYTES:
                raise TooLarge(_TOO_WIDE)
            lines.append(
                "\t".join(" ".join(plain(text).replace('"', "''").split()) if text else "" for text in texts)
            )
        # A row ends at its last filled cell.
        width = max((line.count("\t") for line in lines), default=0)
        if width * len(lines) > _MAX_CELLS:
            raise TooLarge(_TOO_WIDE)
        lines[:] = [line and line + "\t" * (width - line.count("\t")) for line in lines]
    return found


def _listed(names: list[str]) -> str:
    return f"the sheets {', '.join(map(quoted, names[:20]))}{', ...' if len(names) > 20 else ''}"
