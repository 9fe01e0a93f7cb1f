"""A command line as a list of arguments, with no shell."""

import os
import re
import shlex
import shutil
from collections.abc import Collection, Sequence
from pathlib import Path

from nextfreq.errors import InvalidInput

_SHELL_OPERATOR = re.compile(r"\|\|?|&&?|;|<|[12&]?>>?[\w&./\\-]*")


def split(line: str, windows: bool = os.name == "nt") -> list[str]:
    """Quotes group words. On Windows, backslashes and apostrophes are ordinary characters."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if windows:
        lexer.escape, lexer.quotes = "", '"'
    try:
        arguments = list(lexer)
    except ValueError as error:
        raise InvalidInput(f"--command: {str(error).lower()}") from None
    if not arguments:
        raise InvalidInput("--command: is empty")
    if operator := next(filter(_SHELL_OPERATOR.fullmatch, arguments), None):
        raise InvalidInput(
            f"--command: no shell runs it, so {operator!r} would not work; "
            "use --stdin and --result, or put the line in a script"
        )
    return arguments


def join(arguments: Sequence[str], windows: bool = os.name == "nt") -> str:
    """The inverse of `split`."""
    return " ".join(f'"{argument}"' for argument in arguments) if windows else shlex.join(arguments)


def anchored(arguments: Sequence[str], folder: Path, per_solve: Collection[str]) -> list[str]:
    """A solve runs in a folder of its own, so the program and the user's files need absolute paths."""
    program, *rest = arguments
    found = shutil.which(folder / program) if Path(program).name != program else None
    found = found or shutil.which(program) or shutil.which(folder / program)
    if found is None:
        hint = "it is not executable; put its interpreter before it"
        cause = hint if os.path.isfile(folder / program) else "it is not on PATH; give its full path"  # noqa: PTH113
        raise InvalidInput(f"--command: cannot run {program!r}: {cause}")

    def anchor(argument: str) -> str:
        # Path.is_file raises on an argument too long to be a name.
        is_users = os.path.normpath(argument) not in per_solve and os.path.isfile(folder / argument)  # noqa: PTH113
        return str(folder / argument) if is_users else argument

    return [str(Path(found).absolute()), *map(anchor, rest)]
