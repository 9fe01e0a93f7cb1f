"""The options that choose a solver. A new adapter needs a builder and a line in `_KINDS`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from nextfreq import InvalidInput
from nextfreq.readers import ReadOptions
from nextfreq_cli.config_file import folder_of
from nextfreq_cli.option_groups import option_group, options_in
from nextfreq_cli.read_options import read_flags, read_options
from nextfreq_cli.settings_options import numbers
from nextfreq_worker.solvers.command import CommandOptions, CommandSolver
from nextfreq_worker.solvers.descriptor import DescriptorSolver
from nextfreq_worker.solvers.function import FunctionSolver
from nextfreq_worker.solvers.instrument import InstrumentSolver
from nextfreq_worker.solvers.replay import ReplaySolver
from nextfreq_worker.solvers.solver import Solver
from nextfreq_worker.solvers.visa import Analyser

DEFAULT_WORKDIR = Path("nextfreq-solves")
# Past this, a timer's clock overflows on Windows.
MAX_TIMEOUT_SECONDS = 45 * 86400

_solver, _command, _visa = options_in("Solver: choose one"), options_in("--command"), options_in("--visa")

_COMMAND_OPTIONS = {
    "template": _command(list[Path], "An input file with placeholders. Repeat it for more.", "FILE"),
    "copy": _command(list[Path], "A file or folder to copy into each solve's folder.", "PATH"),
    "stdin": _command(str, "The input file that is fed to standard input.", "NAME"),
    "result": _command(str, "The file that holds the result. Default: standard output.", "NAME"),
    "pattern": _command(
        str, "Picks the values out of a text report, by groups re, im, mag, db, phase and frequency.", "REGEX"
    ),
    "separator": _command(str, r"Between the frequencies of a batch. Default: a space; \n is a new line."),
    "workdir": _command(Path, f"Where the solves' folders go. Default: {DEFAULT_WORKDIR}.", "FOLDER"),
    "keep": _command(bool, "Keep the folders of good solves too.", name="--keep"),
}
_VISA_OPTIONS = {
    "visa_commands": _visa(str, "pna, ena, rs or a TOML file. Default: by *IDN?."),
    "visa_ports": _visa(str, "Default: 1,2.", "P1,P2,..."),
    "visa_channel": _visa(int, "Default: 1."),
    "averages": _visa(int, "Sweeps averaged at each frequency. Default: 1."),
}
_READ_OPTIONS = read_flags("Reading what --command or --replay gives", "read_")
OPTIONS = {
    "context": typer.Context,
    "function": _solver(
        str, "A Python function of one frequency, and of any --vary by name.", "FILE.py:NAME"
    ),
    "argument": _solver(str, "What the function gets: frequency (in --unit; default), z, or a unit."),
    "command": _solver(str, "A program, with a placeholder such as {f_GHz} here or in a template.", "LINE"),
    "system": _solver(Path, "A linear system: E, A, B, C, D or M, D, K, B, C.", "FILE.mat"),
    "replay": _solver(Path, "A recorded sweep or, with --vary, a study.", "FILE"),
    "visa": _solver(str, "A network analyser's VISA address.", "RESOURCE"),
    "timeout": _solver(float, "The longest that one call may take. Default: no limit.", "SECONDS"),
    **_COMMAND_OPTIONS,
    **_VISA_OPTIONS,
    **_READ_OPTIONS,
}
Given = dict[str, Any]


def _read_options(given: Given) -> ReadOptions:
    try:
        return read_options(given, "read_")
    except InvalidInput as error:
        raise InvalidInput(f"--read options: {error}") from None


def _absolute(path: Path) -> Path:
    """Path.resolve would turn a mapped drive into a UNC path, where cmd.exe does not start."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _function(given: Given) -> Solver:
    folder = folder_of(given["context"], "function")
    return FunctionSolver(given["function"], folder, given.get("argument", "frequency"))


def _executable(given: Given) -> Solver:
    return CommandSolver(
        CommandOptions(
            line=given["command"],
            folder=folder_of(given["context"], "command"),
            workdir=_absolute(given.get("workdir", DEFAULT_WORKDIR)),
            read=_read_options(given),
            templates=[path.absolute() for path in given.get("template", ())],
            copies=[_absolute(path) for path in given.get("copy", ())],
            stdin=given.get("stdin"),
            result=given.get("result"),
            separator=given.get("separator", " ").replace("\\n", "\n"),
            keep=given.get("keep", False),
            pattern=given.get("pattern"),
        )
    )


def _analyser(given: Given) -> Solver:
    resource, commands = given["visa"], given.get("visa_commands")
    if commands and (file := folder_of(given["context"], "visa_commands") / commands).is_file():
        commands = str(file)
    ports = numbers(given.get("visa_ports", "1,2"), "--visa-ports")
    if not all(port.is_integer() for port in ports):
        raise InvalidInput("--visa-ports: must be whole numbers, such as 1,2")
    channel, averages = given.get("visa_channel", 1), given.get("averages", 1)
    analyser = Analyser(resource, commands, [*map(int, ports)], channel, averages, given.get("timeout"))
    return InstrumentSolver(analyser, f"{resource} {ports} {channel}")


# Each kind's builder, and the options that only it takes.
_KINDS: dict[str, tuple[Callable[[Given], Solver], set[str]]] = {
    "function": (_function, {"argument"}),
    "command": (_executable, {*_COMMAND_OPTIONS, *_READ_OPTIONS}),
    "system": (lambda given: DescriptorSolver(given["system"].absolute()), set()),
    "replay": (lambda given: ReplaySolver(given["replay"], _read_options(given)), {*_READ_OPTIONS}),
    "visa": (_analyser, {*_VISA_OPTIONS}),
}


def _build(given: Given) -> Solver:
    kinds = [kind for kind in _KINDS if kind in given]
    if len(kinds) != 1:
        raise InvalidInput(f"give one solver: {', '.join(f'--{kind}' for kind in kinds or _KINDS)}")
    build, own = _KINDS[kinds[0]]
    if foreign := sorted(given.keys() - own - {"context", "timeout", *kinds}):
        raise InvalidInput(f"--{foreign[0].replace('_', '-')} does not apply to --{kinds[0]}")
    if not 0 < given.get("timeout", 1) <= MAX_TIMEOUT_SECONDS:
        raise InvalidInput(f"--timeout: must be above 0 and at most {MAX_TIMEOUT_SECONDS} seconds")
    solver = build(given)
    solver.timeout = given.get("timeout")
    return solver


with_solver = option_group("solver", OPTIONS, _build)
