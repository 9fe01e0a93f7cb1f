"""Small files in the formats that the product reads but does not write."""

import io
import tempfile
from pathlib import Path

import numpy as np

F = np.linspace(100, 600, 6)
H = 1 / (1 + 1j * F / 270)


def raw(vectors, layout, encoding="utf-8"):
    """A SPICE raw file with LTspice's header. The layout is ascii, binary or fastaccess."""
    table = np.column_stack([F, *vectors.values()])
    lines = [
        "Title: * rc.asc",
        "Plotname: AC Analysis",
        "Flags: complex forward log" + " fastaccess" * (layout == "fastaccess"),
        f"No. Variables: {table.shape[1]}",
        f"No. Points: {len(F):12}",
        "Offset:   0.0000000000000000e+000",
        "Variables:",
        "\t0\tfrequency\tfrequency",
        *(f"\t{index}\t{name}\tvoltage" for index, name in enumerate(vectors, start=1)),
    ]
    if layout != "ascii":
        body = table.astype("<c16").tobytes("F" if layout == "fastaccess" else "C")
        return "\n".join([*lines, "Binary:\n"]).encode(encoding) + body
    points = (
        f"{n}\t" + "".join(f"\t{z.real:.15e},{z.imag:.15e}\n" for z in row) for n, row in enumerate(table)
    )
    return "\n".join([*lines, "Values:", "".join(points)]).encode(encoding)


def citi(arrays, form="RI", *, segment=False):
    lines = ["CITIFILE A.01.00", "#NA VERSION 1", "NAME DATA", f"VAR FREQ MAG {len(F)}"]
    lines += [f"DATA {name} {form}" for name in arrays]
    if segment:
        lines += ["SEG_LIST_BEGIN", f"SEG {F[0]} {F[-1]} {len(F)}", "SEG_LIST_END"]
    else:
        lines += ["VAR_LIST_BEGIN", *map(str, F), "VAR_LIST_END"]
    for values in arrays.values():
        first = {"RI": values.real, "MAGANGLE": abs(values), "DBANGLE": 20 * np.log10(abs(values))}[form]
        second = values.imag if form == "RI" else np.angle(values, deg=True)
        lines += ["BEGIN", *(f"{a}, {b}" for a, b in zip(first, second, strict=True)), "END"]
    return "\n".join([*lines, ""]).encode()


def universal(functions, *, binary=False, even=True):
    """Each function is its type, response node, reference node and values."""
    import pyuff

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "functions.uff"
        for kind, response, reference, values in functions:
            dataset = {"type": 58, "binary": int(binary), "func_type": kind, "x": F, "data": values}
            dataset |= {"rsp_node": response, "rsp_dir": 3, "ref_node": reference, "ref_dir": 3}
            dataset |= {"abscissa_spacing": int(even), "abscissa_spec_data_type": 18}
            dataset |= {"ordinate_spec_data_type": 12, "orddenom_spec_data_type": 13}
            pyuff.UFF(str(path)).write_sets(dataset, mode="add")
        return path.read_bytes()


def workbook(sheets):
    import openpyxl

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()
