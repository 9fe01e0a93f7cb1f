"""`nextfreq import`."""

from pathlib import Path
from typing import Annotated

import typer

from nextfreq import InvalidInput
from nextfreq.readers import ReadOptions
from nextfreq_cli.option_groups import option_group
from nextfreq_cli.read_options import read_flags, read_options
from nextfreq_cli.shared import ServerOption, TokenOption, connect, console, spelt_as_flags


@option_group("options", read_flags("Reading the file"), read_options)
def import_file(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help="Touchstone, a table, .xlsx, SPICE raw, CITI, UFF, JSON, .npz. "
            "For a session with variables, also a folder or several files.",
        ),
    ],
    session: Annotated[str, typer.Option(metavar="NAME", help="The session's name or id.")],
    options: ReadOptions,
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """Add the samples in a file or a study to a session, all or none."""
    with connect(server, token) as client:
        target = client.session(session)
        before = target.info.sample_count
        try:
            info = target.import_file(files, **options.model_dump(exclude_none=True))
        except InvalidInput as error:
            raise type(error)(spelt_as_flags(str(error))) from None
        added = info.sample_count - before
        source = f"{len(files)} files" if files[1:] else files[0].absolute().name
        console.print(f"Added {added} new sample{'' if added == 1 else 's'} from {source}.")
        console.print(f"{info.name}: {target.refresh().summary}")
