"""An existing parameter study: a folder of sweeps, or one file that holds several designs."""

import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from nextfreq import limits
from nextfreq.errors import FileFormatError, InvalidInput, TooLarge
from nextfreq.readers import file_names, formats, numpy_file, touchstone
from nextfreq.readers.files import as_sweep, naming, read_bytes
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.parameters import Study
from nextfreq.readers.reading import check_size, is_stepped
from nextfreq.readers.source import Source
from nextfreq.schemas.fields import validated
from nextfreq.schemas.variables import Variable
from nextfreq.sweep_data import SweepData
from nextfreq.units import is_wavelength

PathName = str | os.PathLike[str]
Variables = Sequence[Variable | Mapping[str, Any] | str]

# Marks an archive whose files were chosen one by one, so that none of them is passed over.
_CHOSEN = b"nextfreq: read every file"
# A study of one solve a design has no more, and each file costs a millisecond or two.
_MAX_FILES = 10_000
# A file's name may round what the file itself states.
_ROUNDED_IN_NAME = 0.05
# What the files of one study must share.
_SHARED: dict[str, Callable[[SweepData], object]] = {
    "the shape of H; give only the files of one study": lambda data: data.values.shape[1:],
    "their format; import them apart": lambda data: (data.is_engineering, is_wavelength(data.unit)),
    "parameter or reference; set the options parameter and reference_impedance": lambda data: (
        data.description
    ),
}
_TOO_LARGE = (
    f"passes the limit of {limits.MAX_BODY_BYTES // 2**20} MiB or {_MAX_FILES:,} files; import it in parts"
)


def read_study(
    path: PathName | Sequence[PathName],
    variables: Variables,
    options: ReadOptions | None = None,
    **given: Any,
) -> SweepData:
    """The samples in a file, a folder or a list of files, sorted by design and then by frequency.

    `designs` holds each variable's value for each row, in the variable's unit. Keywords are those of
    `ReadOptions`. Raises FileFormatError rather than guess.
    """
    options = validated(ReadOptions, (options.model_dump(exclude_none=True) if options else {}) | given)
    filename, content = pack_study(path)
    return parse_study(content, filename, variables, options)


def pack_study(path: PathName | Sequence[PathName]) -> tuple[str, bytes]:
    """A name and the content for `parse_study`: a single file as it is, and several as a zip archive."""
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]
    if not paths:
        raise InvalidInput("give at least one file")
    if len(paths) == 1 and not paths[0].is_dir():
        return paths[0].name, read_bytes(paths[0], limits.MAX_BODY_BYTES)
    files = list(dict.fromkeys(Path(os.path.abspath(f)) for each in paths for f in _files_in(each)))  # noqa: PTH100
    try:
        root = Path(os.path.commonpath([file.parent for file in files]))
    except ValueError:
        raise InvalidInput("the files lie on several drives; import them in parts") from None
    buffer, size = io.BytesIO(), 0
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = _CHOSEN
        for file in files:
            content = read_bytes(file, limits.MAX_BODY_BYTES)
            if (size := size + len(content)) > limits.MAX_BODY_BYTES or len(files) > _MAX_FILES:
                raise TooLarge(f"{root} {_TOO_LARGE}")
            archive.writestr(file.relative_to(root).as_posix().encode(errors="replace").decode(), content)
    return root.name or "study", buffer.getvalue()


def parse_study(
    content: bytes, filename: str, variables: Variables, options: ReadOptions | None = None
) -> SweepData:
    """As `read_study`, from the bytes of one file or of a zip archive of files."""
    if not variables:
        raise InvalidInput("a study needs at least one variable")
    options = options or ReadOptions()
    study = Study(list(map(_variable, variables)), options)
    whole = Source(content, filename, options, study=study)
    with naming(filename):
        parts = list(_read_each(whole, study)) if _is_folder(whole) else [_read(whole, study)]
        data = _joined(parts)
        study.check(data.designs)
        if not numpy_file.matches(whole):  # a session's own samples may hold replicates
            _check_one_sweep_each(data, parts)
    return data.rows(np.lexsort((data.frequencies, *reversed(data.designs.values()))))


def _variable(given: Variable | Mapping[str, Any] | str) -> Variable:
    """A name alone stands for a variable with no unit and no bounds."""
    if isinstance(given, str):
        given = {"name": given, "min": -limits.MAX_MAGNITUDE, "max": limits.MAX_MAGNITUDE}
    return given if isinstance(given, Variable) else validated(Variable, given)


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    names = sorted(file.relative_to(path).as_posix() for file in path.rglob("*") if file.is_file())
    with naming(str(path)):
        return [path / name for name in _sweep_files(names)]


def _sweep_files(names: list[str]) -> list[str]:
    """A folder's Touchstone files, or if it has none, all its files but the hidden ones."""
    visible = [n for n in names if not any(part.startswith((".", "~$")) for part in PurePosixPath(n).parts)]
    if not visible:
        raise FileFormatError("it holds no files")
    return [name for name in visible if touchstone.EXTENSION.search(name)] or visible


def _is_folder(source: Source) -> bool:
    """Other archives are a format of their own, such as a workbook."""
    is_document = source.members.keys() & {"[Content_Types].xml", "content.xml", "dmodel.xml"}
    return bool(source.members) and not is_document and not numpy_file.matches(source)


def _members(source: Source) -> Iterator[tuple[str, bytes]]:
    if sum(source.members.values()) > limits.MAX_BODY_BYTES or len(source.members) > _MAX_FILES:
        raise TooLarge(f"it {_TOO_LARGE}")
    names = [name for name in source.members if not name.endswith("/")]
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        unpacked = 0
        for name in names if names and archive.comment == _CHOSEN else _sweep_files(names):
            try:
                content = archive.read(name)
            except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
                raise FileFormatError("the archive is damaged, cut short or has a password") from None
            # Workbooks and .npz files unpack once more.
            unpacked += sum(replace(source, content=content).members.values())
            if unpacked > limits.MAX_BODY_BYTES:
                raise TooLarge(f"it {_TOO_LARGE}")
            yield name, content


def _read_each(folder: Source, study: Study) -> Iterator[tuple[str, SweepData]]:
    count = 0
    for name, content in _members(folder):
        with naming(name):
            _, sweep = _read(replace(folder, content=content, name=name), study)
        check_size(count := count + len(sweep.values), sweep.values[0].size)
        yield name, sweep


def _read(source: Source, study: Study) -> tuple[str, SweepData]:
    """One file's name and samples. What it does not state of their designs is taken from its name."""
    reading = formats.read(source)
    sweep, designs = as_sweep(reading, source.options), reading.designs
    assert designs is not None
    wanted = set(np.flatnonzero(np.isnan(designs).all(axis=0)).tolist())
    named = study.design(file_names.stated_in(source.name, study, wanted))
    columns = {}
    for place, variable in enumerate(study.variables):
        name, stated = variable.name, designs[:, place]
        if len(odd := stated[np.abs(stated - named[place]) > _ROUNDED_IN_NAME * np.abs(stated)]):
            raise FileFormatError(f"it gives {name} as {odd[0]:g}, but its name as {named[place]:g}")
        columns[name] = np.full(len(stated), named[place]) if place in wanted else stated
        if np.isnan(columns[name]).any():
            raise FileFormatError(
                f"it gives no value of {name}{'' if place in wanted else ' for some rows'}; state it in a "
                f"column of that name, or as {name}=VALUE in a comment or the file's name{study.hint()}"
            )
    return source.name, replace(sweep, designs=columns)


def _joined(parts: list[tuple[str, SweepData]]) -> SweepData:
    first_name, first = parts[0]
    for name, sweep in parts:
        for what, kind in _SHARED.items():
            if kind(sweep) != kind(first):
                raise FileFormatError(f"{first_name[-60:]!r} and {name[-60:]!r} differ in {what}")
    sweeps = [sweep.in_unit(first.unit) for _, sweep in parts]
    return replace(
        first,
        frequencies=np.concatenate([sweep.frequencies for sweep in sweeps]),
        values=np.concatenate([sweep.values for sweep in sweeps]),
        designs={name: np.concatenate([sweep.designs[name] for sweep in sweeps]) for name in first.designs},
    )


def _check_one_sweep_each(data: SweepData, parts: list[tuple[str, SweepData]]) -> None:
    files = np.repeat(np.arange(len(parts)), [len(sweep.values) for _, sweep in parts])
    designs = np.column_stack(list(data.designs.values()))
    order = np.lexsort(designs.T)
    for rows in np.split(order, np.flatnonzero(np.diff(designs[order], axis=0).any(axis=1)) + 1):
        if len(rows) > 1 and is_stepped(data.frequencies[rows], data.values[rows]):
            design = ", ".join(f"{name} = {column[rows[0]]:g}" for name, column in data.designs.items())
            names = " and ".join(repr(parts[file][0][-60:]) for file in np.unique(files[rows])[:2])
            raise FileFormatError(
                f"there are different sweeps at {design} in {names}, so something else varies too; "
                "make it a variable, or keep one sweep for each design"
            )
