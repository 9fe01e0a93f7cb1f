"""`nextfreq import`."""

import inspect
import re
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from nextfreq import InvalidInput
from nextfreq.readers import ReadOptions
from nextfreq.schemas.fields import validated
from nextfreq_cli.shared import ServerOption, TokenOption, connect, console

_OPTION_NAME = rf"\b(?:{'|'.join(ReadOptions.model_fields)})\b"
# The reader's messages say "the option unit" or "the options columns, unit and form".
_MENTION = re.compile(rf"\boptions? {_OPTION_NAME}(?:(?:,| and) {_OPTION_NAME})*")


def import_file(
    file: Annotated[Path, typer.Argument(help="Touchstone, a table, JSON or .npz.")],
    session: Annotated[str, typer.Option(metavar="NAME", help="The session's name or id.")],
    server: ServerOption = None,
    token: TokenOption = None,
    **options: str | None,
) -> None:
    """Add the samples in a file to a session, all or none."""
    given = validated(ReadOptions, options).model_dump(exclude_none=True)
    target = connect(server, token).session(session)
    before = target.info.sample_count
    try:
        info = target.import_file(file, **given)
    except InvalidInput as error:
        raise type(error)(_with_flags(str(error))) from None
    added = info.sample_count - before
    console.print(f"Added {added} new sample{'' if added == 1 else 's'} from {file.name}.")
    console.print(f"{info.name}: {target.refresh().summary}")


def _with_flags(message: str) -> str:
    """Spell the options that a message names as they are typed here."""
    return _MENTION.sub(
        lambda mention: re.sub(_OPTION_NAME, lambda name: _flag(name[0]), mention[0]), message
    )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _as_parameter(name: str) -> inspect.Parameter:
    """A field of ReadOptions as a flag. Its text is checked by ReadOptions, as on the server."""
    field = ReadOptions.model_fields[name]
    kind: Any = get_args(field.annotation)[0]
    choices = f" One of {', '.join(get_args(kind))}." if get_origin(kind) is Literal else ""
    option = typer.Option(
        _flag(name), help=f"{field.description}{choices}", metavar="VALUE", rich_help_panel="Reading the file"
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, option]
    )


_parameters = [*inspect.signature(import_file).parameters.values()][:-1]
_parameters += map(_as_parameter, ReadOptions.model_fields)
import_file.__signature__ = inspect.Signature(_parameters)  # type: ignore[attr-defined]
import_file.__annotations__ = {parameter.name: parameter.annotation for parameter in _parameters}
