"""Formats that are known but not read: each is refused under its name, with how to save it."""

import re
from typing import NoReturn

from nextfreq.errors import FileFormatError
from nextfreq.readers.source import Source

_TOUCHSTONE = "export the data as Touchstone"
_CSV = "export the data as CSV"
_XLSX = "save it as .xlsx or CSV"
_UNPACK = "unpack it, and give the file that holds the sweep"

_BY_MEMBER = {
    "xl/workbook.bin": f"a binary Excel workbook; {_XLSX}",
    "content.xml": f"an OpenDocument file; {_XLSX}",
    "word/document.xml": "a Word document; paste its table into a spreadsheet, and save that",
    "dmodel.xml": "a COMSOL model; evaluate the response into a table, and export that as text",
}
_BY_FIRST_BYTES = {
    b"PK\x03\x04": f"a zip archive; {_UNPACK}",
    b"\x1f\x8b": f"a gzip archive; {_UNPACK}",
    b"7z\xbc\xaf": f"a 7-Zip archive; {_UNPACK}",
    b"Rar!\x1a": f"a RAR archive; {_UNPACK}",
    b"\xd0\xcf\x11\xe0": f"an Excel 97 or password-protected Office file; {_XLSX}, with no password",
    b"\x89HDF": f"an HDF5 file; {_CSV} or .npz",
    b"PAR1\x15": f"a Parquet file; {_CSV}",
    b"TDSm": "a LabVIEW TDMS file; open it with NI's Excel add-in, and save it as .xlsx",
    b"BIO-LOGIC MODULAR": "a BioLogic .mpr file; export it from EC-Lab as text (.mpt)",
    b"%PDF-": f"a PDF document; {_CSV} from the program that made it",
    b"\x89PNG": f"a PNG picture; {_CSV} from the program that made it",
    b"\xff\xd8\xff": f"a JPEG picture; {_CSV} from the program that made it",
}
_BY_TEXT = {
    r"\AMATLAB \d\.\d MAT-file": "a MATLAB .mat file; write [f, real(H), imag(H)] to CSV with writematrix",
    r"\A<Qucs Dataset": "a Qucs dataset; select the graph in a diagram, and export it to CSV",
    r"\A#H\s+SOURCE=": "a Probe (CSDF) file; print a table instead (in Xyce, FORMAT=CSV or FORMAT=RAW)",
    r"^[ \t]*BEGIN[ \t]+ACDATA|^VAR .*=.*\n(?:\s*[V!].*\n)*\s*BEGIN ": f"an MDIF file; {_TOUCHSTONE}",
    r'\AHEADER\s+"PSFversion"': f"a Spectre PSF file; {_CSV}, or run Spectre with -format nutascii",
    r"\A\$TITLE +=": f"a Nastran punch file; {_CSV} or UFF 58 from a post-processor",
    r"\A\$begin '": f"an Ansys project; {_TOUCHSTONE}, or a report as CSV",
}
# Only for files that are not text.
_BY_SUFFIX = {
    ".ac0": "an HSPICE result; write a table with .PRINT AC, or Touchstone with .LIN",
    ".cst": f"a CST project; {_TOUCHSTONE}",
    ".ism": f"a Zahner spectrum; {_CSV}",
    ".mdat": "a REW measurement; export it as text",
    ".op2": f"a Nastran result; {_CSV} or UFF 58 from a post-processor",
    **dict.fromkeys((".pkl", ".pickle", ".ntwk"), f"a Python pickle, which is never loaded; {_CSV} or .npz"),
    **dict.fromkeys((".csa", ".sta", ".znx", ".zvx"), f"an analyser's state; recall it, and {_TOUCHSTONE}"),
}


def matches(source: Source) -> bool:
    return _described(source) is not None


def read(source: Source) -> NoReturn:
    raise FileFormatError(f"it is {_described(source)}")


def _described(source: Source) -> str | None:
    found = [
        *(what for member, what in _BY_MEMBER.items() if member in source.members),
        *(what for first, what in _BY_FIRST_BYTES.items() if source.content.startswith(first)),
        *(what for text, what in _BY_TEXT.items() if re.search(text, source.start, re.MULTILINE)),
    ]
    if found:
        return found[0]
    return _BY_SUFFIX.get(source.suffix) if b"\0" in source.content else None
