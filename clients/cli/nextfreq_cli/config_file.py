"""`--config FILE.toml`: defaults for the flags of `run` and `worker`."""

import difflib
from pathlib import Path
from typing import Annotated, Any

import typer

from nextfreq import InvalidInput
from nextfreq_worker.solvers import command_line
from nextfreq_worker.toml_file import read_toml

COMMANDS = ("run", "worker")
PATHS = {
    "system",
    "replay",
    "template",
    "copy",
    "workdir",
    "spool",
    "output",
    "frequencies_of",
    "database",
    "imports",
}


def folder_of(context: typer.Context, option: str) -> Path:
    """Where the file names inside an option's value start from: beside the TOML file, if it stands there."""
    source = context.get_parameter_source(option)
    return context.meta["config_folder"] if source and source.name == "DEFAULT_MAP" else Path.cwd()


def _load(context: typer.Context, file: Path | None) -> None:
    if file is None:
        return
    assert context.parent is not None
    commands = [context.parent.command.commands[name] for name in COMMANDS]  # type: ignore[attr-defined]
    known = {flag for command in commands for flag in _flags(command)} - {"config"}
    own, defaults = _flags(context.command), {}
    for key, value in read_toml(file).items():
        flag = key.replace("_", "-")
        if flag not in known:
            close = difflib.get_close_matches(flag, known, n=1)
            hint = (
                f"did you mean {close[0]!r}?" if close else "keys are the flags of --help, with no [tables]"
            )
            raise InvalidInput(f"{file}: unknown key {key!r}; {hint}")
        if flag in own:  # one file may serve both commands
            defaults[own[flag].name] = _as_typed(own[flag], value, file, key)
    context.default_map, context.meta["config_folder"] = defaults, file.absolute().parent


def _flags(command: Any) -> dict[str, Any]:
    return {flag.removeprefix("--"): parameter for parameter in command.params for flag in parameter.opts}


def _as_typed(parameter: Any, value: Any, file: Path, key: str) -> Any:
    """The value as it would stand on the command line."""
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, dict | list) or isinstance(item, bool) != parameter.is_flag for item in items):
        wanted = "true or false" if parameter.is_flag else "text, a number or a list of them"
        raise InvalidInput(f"{file}: {key} must be {wanted}")
    if parameter.is_flag:
        return any(items)
    words, folder = [str(item) for item in items], file.absolute().parent
    if parameter.name in PATHS:
        if not all(word.isprintable() for word in words):
            raise InvalidInput(f"{file}: {key} holds an escape such as \\t; put paths in 'single quotes'")
        words = [word if "://" in word else str(folder / Path(word).expanduser()) for word in words]
    if parameter.multiple or parameter.nargs > 1:
        return words
    is_command = parameter.name == "command" and isinstance(value, list)
    return command_line.join(words) if is_command else ",".join(words)


ConfigOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.toml", is_eager=True, callback=_load, help="Defaults for these options, as TOML."
    ),
]
