"""A command line as a list of arguments, with no shell."""

import os
import re
import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path

from nextfreq.errors import InvalidInput
from nextfreq_worker.solvers.named_files import is_file

_SHELL_OPERATOR = re.compile(r"\|\|?|&&?|;|<|[12&]?>>?[\w&./\\-]*")


def split(line: str, windows: bool = os.name == "nt") -> list[str]:
    """Quotes group words. On Windows, backslashes and apostrophes are ordinary characters."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    lexer.whitespace += "\xa0\u2007\u2009\u202f\u3000"  # as a line pasted from a web page may hold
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


def find_program(program: str, folder: Path) -> Path:
    """Its absolute path, since a solve runs in a folder of its own."""
    beside = str(folder / program)  # on Windows, `which` takes no Path before Python 3.12
    found = shutil.which(beside) if Path(program).name != program else None
    found = found or shutil.which(program) or shutil.which(beside)
    if found is None:
        hint = "it is not executable; put its interpreter before it"
        cause = hint if is_file(folder / program) else "it is not on PATH; give its full path"
        raise InvalidInput(f"--command: cannot run {program!r}: {cause}")
    return Path(found).absolute()
