"""What a workbook's cells hold, and XML that no spreadsheet writes."""

import datetime
import io
import zipfile

import numpy as np
import pytest

from benchmarks.harness.file_samples import workbook
from nextfreq.errors import FileFormatError
from nextfreq.readers import parse_sweep
from tests.readers.test_formats import SHEET, with_sheet


def replaced(content, name, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part).decode()) if part.endswith(name) else old.read(part))
    return buffer.getvalue()


def test_numbers_come_back_exactly_among_dates_and_gaps():
    numbers = np.abs(np.random.default_rng(0).normal(size=(50, 3))) * [1e9, 1e-20, 1]
    numbers = np.array([[float(f"{x:.15g}") for x in row] for row in np.sort(numbers, axis=0)])
    day = datetime.datetime(2024, 5, 1, 12)
    rows = [[None, day, f, True, re, None, im] for f, re, im in numbers.tolist()]
    header = [None, "when", "f (Hz)", "ok", "re", None, "im"]
    data = parse_sweep(workbook({"Run": [[], header, *rows[:9], [], *rows[9:]]}), "a")
    assert data.frequencies.tolist() == numbers[:, 0].tolist()
    assert data.values.ravel().tolist() == (numbers[:, 1] + 1j * numbers[:, 2]).tolist()


def test_a_number_that_became_a_date_is_not_read():
    rows = [["f (Hz)", "re", "im"], [1, 2, 3], [2, datetime.date(2024, 5, 1), 3]]
    with pytest.raises(FileFormatError, match=r"line 3: '\(date\)'"):
        parse_sweep(workbook({"Run": rows}), "a")


def test_rich_text_formulas_prefixes_and_cells_with_no_place():
    names = [
        "<x:r><x:t>f (G</x:t></x:r><x:r><x:t>Hz)</x:t></x:r>",
        "<x:t>re</x:t><x:rPh><x:t>a</x:t></x:rPh>",
    ]
    header = "".join(f'<x:c t="inlineStr"><x:is>{name}</x:is></x:c>' for name in [*names, "<x:t>im</x:t>"])
    row = '<x:c><x:v>2</x:v></x:c><x:c><x:f>1+2</x:f><x:v>3</x:v></x:c><x:c t="str"><x:v>4</x:v></x:c>'
    xml = SHEET.replace("xmlns", 'xmlns:x="a" xmlns').format(f"<x:row>{header}</x:row><x:row>{row}</x:row>")
    data = parse_sweep(with_sheet(xml), "a")
    assert (data.frequencies.tolist(), data.unit, data.values.item()) == ([2], "GHz", 3 + 4j)


@pytest.mark.parametrize(
    "xml",
    [
        lambda: "<row " + " ".join(f'a{n}=""' for n in range(200_000)) + "/>",
        lambda: "".join(f"<a{n}/>" for n in range(20_000)),
        lambda: "<a>" * 20_000 + "</a>" * 20_000,
        lambda: '<row r="2"><c><v>1</v></c></row><row r="1"><c><v>1</v></c></row>',
        lambda: '<row><c t="s"><v>7</v></c></row>',
        lambda: "<row>",
        lambda: "<row>" + "<c/>" * 20_000 + "</row>",
    ],
    ids=["long tag", "many names", "deep", "rows out of order", "no such string", "unclosed", "wide"],
)
def test_xml_that_no_spreadsheet_writes(xml):
    with pytest.raises(FileFormatError, match="damaged"):
        parse_sweep(with_sheet(SHEET.format(xml())), "a")


def test_two_sheets_cannot_share_one_part():
    content = replaced(workbook({"A": [], "B": []}), "workbook.xml", lambda xml: xml.replace("rId2", "rId1"))
    with pytest.raises(FileFormatError, match="damaged"):
        parse_sweep(content, "a")
