"""Any executable as a solver. Each call runs in a folder of its own."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from nextfreq.errors import InvalidInput, NextfreqError, SolverError, SolverTimeout
from nextfreq.readers import ReadOptions, parse_result
from nextfreq.schemas.fields import TimeConvention
from nextfreq.schemas.variables import Design, Variable
from nextfreq.sweep_data import SweepData
from nextfreq.units import Unit, is_wavelength
from nextfreq_worker import process_tree
from nextfreq_worker.solvers import command_line
from nextfreq_worker.solvers.named_files import NamedFiles
from nextfreq_worker.solvers.placeholders import (
    KNOWN,
    Filling,
    Template,
    as_wildcards,
    check_holds,
    first_unit,
    holds_frequency,
    names_awaited,
)
from nextfreq_worker.solvers.report_pattern import ReportPattern
from nextfreq_worker.solvers.solver import Solution, Solver, UnfitSolver, UnreadableResult

STDOUT, STDERR = "stdout.log", "stderr.log"
# Both logs' ends fit in one failure report.
TAIL_BYTES, TAIL_LINES = 1500, 12
# Of a variable's name in a folder's, since Windows allows a path only 260.
LABEL_LETTERS = 12
_SELF_DESCRIBING = re.compile(r"\.([syz]\d+p|ts|json|np[yz]|raw|citi|cti|uff|unv)$", re.IGNORECASE)


@dataclass(frozen=True)
class CommandOptions:
    line: str
    folder: Path  # where the files that `line` names are looked for
    workdir: Path
    read: ReadOptions
    templates: Sequence[Path] = ()
    copies: Sequence[Path] = ()
    stdin: str | None = None
    result: str | None = None
    separator: str = " "
    keep: bool = False
    pattern: str | None = None


class CommandSolver(Solver):
    keeps_time = True

    def __init__(self, options: CommandOptions) -> None:
        self._options = options
        self._templates = [Template.load(path) for path in options.templates]
        inputs = [template.name for template in self._templates] + [path.name for path in options.copies]
        _check_files(options, inputs)
        self._typed = command_line.split(options.line)
        self._program = command_line.find_program(self._typed[0], options.folder)
        result = as_wildcards(options.result or STDOUT)
        self._named = NamedFiles.of(self._typed[1:], options.folder, [*inputs, STDOUT, STDERR], result)
        self._pattern = None if options.pattern is None else ReportPattern(options.pattern, options.read)
        if not sum(holds_frequency(text, source) for source, text in self._texts().items()):
            raise InvalidInput(
                f"--command: the frequency is missing; put one of {KNOWN} in it or in a --template"
            )
        self._takes_wavelengths = is_wavelength(first_unit("\n".join(self._texts().values())))

    @property
    def name(self) -> str:
        files = [*self._options.templates, *self._named.files, self._program]
        return files[0].name.partition(".")[0] or "sweep"

    def identity(self) -> Sequence[str | Path]:
        options, program = self._options, self._program
        own_program = [program] if program.is_relative_to(options.folder) else []
        copied = [
            file for path in options.copies for file in (path, *sorted(path.rglob("*"))) if file.is_file()
        ]
        words = [PurePath(argument).name for argument in self._typed]
        reading = f"{options.result} {options.read.model_dump_json(exclude_none=True)}"
        pattern = [options.pattern] if options.pattern else []
        return [*words, reading, *own_program, *self._named.files, *options.templates, *copied, *pattern]

    def portable_identity(self) -> Sequence[str | Path]:
        """A tool that runs the user's files counts by its name, since each machine has its own build."""
        program = self._program
        rest = [part for part in self.identity()[1:] if part != program]
        # A licensed program may be executable and not readable.
        with contextlib.suppress(OSError), program.open("rb") as file:
            is_script = file.read(2) == b"#!" or program.suffix.lower() in (".bat", ".cmd")
            is_installed = Path(shutil.which(program.name) or "") == program
            if (is_script and not is_installed) or not any(isinstance(part, Path) for part in rest):
                return [program, *rest]
        return [re.sub(r"[\d.]*(\.exe)?$", "", program.name.lower()), *rest]

    def assumption(self) -> str | None:
        if self._pattern:
            return self._pattern.assumption()
        if self._options.read.form or _SELF_DESCRIBING.search(self._options.result or ""):
            return None
        return (
            "Pairs of numbers with no heading are read as real and imaginary part; --read-form changes that."
        )

    def unfilled(self, variables: Sequence[Variable]) -> list[str]:
        return sorted(names_awaited(self._typed[1:]) - {variable.name for variable in variables})

    def check_variables(self, variables: Sequence[Variable]) -> None:
        try:
            for variable in variables:
                check_holds(variable, self._texts())
        except InvalidInput as error:
            raise UnfitSolver(str(error)) from None

    def solve(
        self,
        frequencies: Sequence[float],
        unit: Unit,
        convention: TimeConvention | None = None,
        design: Design | None = None,
    ) -> list[Solution]:
        options = self._options
        # A solver may sort a batch, and a result that names no frequency would then be mixed up.
        ascending = sorted(frequencies, reverse=is_wavelength(unit) != self._takes_wavelengths)
        filling = Filling(ascending, unit, options.separator, design or {})
        options.workdir.mkdir(parents=True, exist_ok=True)
        label = f"{frequencies[0]:.9g}{unit.replace('/', '_')}-"
        label += "".join(f"{name[:LABEL_LETTERS]}{value:.6g}-" for name, value in filling.design.items())
        top = Path(tempfile.mkdtemp(prefix=label, dir=options.workdir))
        folder = self._named.working_folder(top)
        try:
            self._prepare(folder, filling)
            copied = {_stamp(folder / name) for name in self._named.inputs}
            self._execute(folder, filling)
            result = self._find_result(folder, filling.text(options.result or STDOUT), copied)
            sweep = self._read(result, filling)
        except (NextfreqError, OSError) as error:
            kind = type(error) if isinstance(error, SolverError) else SolverError
            logs = _tail(folder / STDOUT) + _tail(folder / STDERR)
            raise kind(f"{error}. Its folder is kept: {folder}{logs}") from None
        if not options.keep:
            shutil.rmtree(top, ignore_errors=True)
        return [Solution.from_sweep(sweep, ascending.index(frequency)) for frequency in frequencies]

    def _texts(self) -> dict[str, str]:
        return {"--command": self._options.line} | {t.name: t.text for t in self._templates}

    def _prepare(self, folder: Path, filling: Filling) -> None:
        self._named.copy_inputs(self._options.folder, folder)
        for path in self._options.copies:
            if path.is_dir():
                shutil.copytree(path, folder / path.name)
            else:
                shutil.copy2(path, folder)
        for template in self._templates:
            template.write(folder, filling)

    def _execute(self, folder: Path, filling: Filling) -> None:
        arguments = [str(self._program)]
        arguments += [part for argument in self._named.arguments for part in filling.arguments(argument)]
        source = folder / self._options.stdin if self._options.stdin else Path(os.devnull)
        with (
            source.open("rb") as stdin,
            (folder / STDOUT).open("wb") as out,
            (folder / STDERR).open("wb") as err,
        ):
            process = process_tree.start(arguments, cwd=folder, stdin=stdin, stdout=out, stderr=err)
        program = Path(arguments[0]).name
        try:
            process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise SolverTimeout(f"{program} did not finish within {self.timeout:g} s") from None
        finally:
            # What a finished program leaves running, such as a licence daemon, is its own affair.
            if process.returncode is None:
                process_tree.kill(process.pid)
                process.wait()
        if process.returncode:
            raise SolverError(f"{program} {process_tree.ending(process.returncode)}")

    def _read(self, file: Path, filling: Filling) -> SweepData:
        content, asked = file.read_bytes(), (filling.frequencies, filling.unit)
        try:
            if self._pattern:
                return self._pattern.read(content, file.name, *asked)
            return parse_result(content, file.name, *asked, self._options.read)
        except InvalidInput as error:
            is_report = not _SELF_DESCRIBING.search(file.name) and not self._pattern
            hint = ". If it is a text report, --pattern can pick the values out of it" if is_report else ""
            raise UnreadableResult(f"{error}{hint}") from None

    def _find_result(self, folder: Path, name: str, copied: Collection[object]) -> Path:
        """In the solve's folder, or else beside a named input. An input that was not written is no result."""
        for place in dict.fromkeys([folder, *((folder / copy).parent for copy in self._named.inputs)]):
            matches = [place / name] if (place / name).is_file() else sorted(place.glob(name))
            if found := [file for file in matches if _stamp(file) not in copied]:
                break
        if len(found) == 1:
            return found[0]
        hint = ""
        if not found and any(str(file) in self._typed for file in self._named.files):
            hint = " in its folder; if it writes beside its input, name that by a relative path"
        raise UnreadableResult(f"the program wrote {len(found) or 'no'} files named {name}{hint}")


def _stamp(file: Path) -> tuple[int, int, int]:
    """Tells a file from others, and from itself after it was written."""
    status = file.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


def _check_files(options: CommandOptions, inputs: list[str]) -> None:
    for path in options.copies:
        if not path.exists():
            raise InvalidInput(f"--copy: there is no {path}")
        # Resolved for this comparison alone: on Windows it turns a mapped drive into a UNC path.
        if options.workdir.resolve().is_relative_to(path.resolve()):
            raise InvalidInput(f"--copy: {path} holds the solves' own folders; choose another --workdir")
    names = [*inputs, STDOUT, STDERR]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InvalidInput(f"two files in a solve's folder would be named {twice}")
    if options.stdin and options.stdin not in inputs:
        raise InvalidInput(
            f"--stdin: must name a --template or --copy file: {', '.join(inputs) or 'none given'}"
        )
    if options.result:
        result = PurePath(options.result)
        # Either would let an old file pass for this solve's result.
        if result.anchor or ".." in result.parts or not result.parts:
            raise InvalidInput("--result: must lie inside the solve's folder, such as out.s2p")
        if any(PurePath(name).match(options.result) for name in inputs):
            raise InvalidInput(f"--result: {options.result} also names an input file")


def _tail(log: Path) -> str:
    with contextlib.suppress(OSError), log.open("rb") as file:
        file.seek(max(log.stat().st_size - TAIL_BYTES, 0))
        lines = [line for line in file.read().decode(errors="replace").splitlines() if line.strip()]
        if lines:
            return "\n  ".join([f"\nThe end of {log.name}:", *lines[-TAIL_LINES:]])
    return ""
