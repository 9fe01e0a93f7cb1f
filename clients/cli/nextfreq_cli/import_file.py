"""`nextfreq import`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from nextfreq import InvalidInput
from nextfreq.readers import ReadOptions
from nextfreq.schemas.fields import validated
from nextfreq_cli.option_groups import option_group, options_in
from nextfreq_cli.shared import ServerOption, TokenOption, connect, console, spelt_as_flags


def _as_flag(name: str) -> Any:
    """A field of ReadOptions as a flag. Its text is checked by ReadOptions, as on the server."""
    field = ReadOptions.model_fields[name]
    kind = get_args(field.annotation)[0]
    choices = f" One of {', '.join(get_args(kind))}." if get_origin(kind) is Literal else ""
    return options_in("Reading the file")(str, f"{field.description}{choices}", "VALUE")


@option_group(
    "options", {name: _as_flag(name) for name in ReadOptions.model_fields}, partial(validated, ReadOptions)
)
def import_file(
    file: Annotated[Path, typer.Argument(help="Touchstone, a table, JSON or .npz.")],
    session: Annotated[str, typer.Option(metavar="NAME", help="The session's name or id.")],
    options: ReadOptions,
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """Add the samples in a file to a session, all or none."""
    with connect(server, token) as client:
        target = client.session(session)
        before = target.info.sample_count
        try:
            info = target.import_file(file, **options.model_dump(exclude_none=True))
        except InvalidInput as error:
            raise type(error)(spelt_as_flags(str(error))) from None
        added = info.sample_count - before
        console.print(f"Added {added} new sample{'' if added == 1 else 's'} from {file.name}.")
        console.print(f"{info.name}: {target.refresh().summary}")
