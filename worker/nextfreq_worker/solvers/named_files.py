"""The user's files that a command line names, and which of them a solve needs in its own folder.

Many solvers write beside their input file, so an input is copied. A program or a script stays where it is,
since it may load its neighbours.
"""

import os
import re
import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

_SCRIPT_ENDINGS = {
    *(".py", ".pyc", ".pyw", ".pyz", ".m", ".jl", ".r", ".wl", ".wls", ".sce"),
    *(".sh", ".bash", ".csh", ".bat", ".cmd", ".ps1", ".vbs", ".exe", ".dll", ".jar"),
    *(".pl", ".rb", ".js", ".mjs", ".lua", ".tcl", ".awk"),
}
# A script's first line, ELF and Mach-O. The permission to execute says nothing on Windows or a network share.
_PROGRAM_STARTS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
# Includes stand in a deck's text, not deep in a mesh of gigabytes.
_SEARCHED_BYTES = 2**22
_MENTIONS = [re.compile(form) for form in (r'"([^"\n]+)"', r"'([^'\n]+)'", r"[\w./\\+-]+")]
_FILE_ENDING = re.compile(r"\.(?![eEdD][-+]?\d+$)[A-Za-z]\w*$")


@dataclass(frozen=True)
class NamedFiles:
    arguments: list[str]  # as the program gets them
    files: list[Path]  # those that the arguments name, where the user keeps them
    inputs: list[str]  # what is copied, relative to the user's folder and to the solve's alike

    @classmethod
    def of(cls, typed: Sequence[str], home: Path, supplied: Collection[str], result: str) -> "NamedFiles":
        """`supplied` are the files and folders that a solve gets by other means. `result` may hold `*`."""

        def is_supplied(name: str) -> bool:
            return PurePath(name).parts[0] in supplied

        def is_old_result(name: str) -> bool:
            """A solver might add to it, or leave it as it is."""
            return PurePath(name).name == PurePath(result).name or PurePath(name).match(PurePath(result).name)

        arguments, files, inputs = [], [], []
        for argument in typed:
            path = _file_named_by(argument, home)
            if path and (name := os.path.normpath(path)) not in (*supplied, os.path.normpath(result)):
                is_in_place = bool(PurePath(path).anchor) or is_supplied(name)
                if path == argument or not is_in_place:
                    files.append(home / path)
                    if _is_program(home / path):
                        argument = argument.removesuffix(path) + str(home / path)
                    elif not is_in_place:
                        inputs.append(name)
            arguments.append(argument)
        inputs = _with_companions(inputs, home, lambda name: is_supplied(name) or is_old_result(name))
        return cls(arguments, files, inputs)

    def working_folder(self, top: Path) -> Path:
        """So deep in `top` that an input named as ../model.in lies inside too."""
        levels = max((PurePath(name).parts.count("..") for name in self.inputs), default=0)
        return top.joinpath(*["in"] * levels)

    def copy_inputs(self, home: Path, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name in self.inputs:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(home / name, folder / name)


def is_file(path: Path) -> bool:
    """Path.is_file raises on an argument too long to be a name."""
    return os.path.isfile(path)  # noqa: PTH113


def _is_program(file: Path) -> bool:
    if file.suffix.lower() in _SCRIPT_ENDINGS:
        return True
    with file.open("rb") as stream:
        return stream.read(4).startswith(_PROGRAM_STARTS)


def _file_named_by(argument: str, folder: Path) -> str | None:
    """The file in `FILE` or `--option=FILE`, as it was typed."""
    return next((name for name in (argument, argument.partition("=")[2]) if is_file(folder / name)), None)


def _with_companions(names: Sequence[str], folder: Path, is_left_out: Callable[[str], bool]) -> list[str]:
    """These inputs, the files of the same stem (coil.msh for coil.pro), and all that their text names."""
    found = dict.fromkeys(names)
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        related = [*_mentioned_in(name, folder), *(_of_the_same_stem(name, folder) if name in names else ())]
        for other in map(os.path.normpath, related):
            if other not in found and not is_left_out(other) and os.access(folder / other, os.R_OK):
                found[other] = None
                waiting.append(other)
    return list(found)


def _of_the_same_stem(name: str, folder: Path) -> Iterator[PurePath]:
    path = PurePath(name)
    for other in (folder / name).parent.iterdir():
        if other.stem == path.stem and is_file(other):
            yield path.with_name(other.name)


def _mentioned_in(name: str, folder: Path) -> Iterator[PurePath]:
    """Solvers look for an included file beside the one that names it, or in the working folder."""
    with (folder / name).open("rb") as stream:
        content = stream.read(_SEARCHED_BYTES)
    if b"\0" in content:
        return
    text = content.decode(errors="replace")
    for word in filter(_FILE_ENDING.search, {word for form in _MENTIONS for word in form.findall(text)}):
        for path in (PurePath(name).parent / word, PurePath(word)):
            if not path.anchor and is_file(folder / path):
                yield path
