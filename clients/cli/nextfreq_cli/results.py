"""What `run` and `demo` leave behind: the model, the report and an exit code."""

import re
from pathlib import Path
from typing import Annotated

import typer

from nextfreq import Session
from nextfreq_cli.report import write_report
from nextfreq_cli.shared import console

NOT_CONVERGED = 3
# Names that Windows refuses or a path would split on.
_UNSAFE_IN_FILE_NAMES = re.compile(r'[<>:"/\\|?*\s]+|^[.-]+')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)

OutputOption = Annotated[Path, typer.Option(metavar="FOLDER", help="Where the model and the report go.")]


def write_results(session: Session, folder: Path) -> None:
    stem = _UNSAFE_IN_FILE_NAMES.sub("_", session.name)[:60]
    stem = f"_{stem}" if _WINDOWS_DEVICE.match(stem) else stem
    model, report = folder / f"{stem}.model.npz", folder / f"{stem}.report.html"
    session.model().save(model)
    write_report(session, report)
    console.print(f"Model:  {model}\nReport: {report}")
