"""The dashboard's plots as one HTML file that needs no server and no network."""

import base64
import hashlib
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import chain, islice, product
from pathlib import Path

from jinja2 import Environment

from nextfreq import Session
from nextfreq.errors import Conflict
from nextfreq.schemas.fields import Output
from nextfreq_service.web import view
from nextfreq_service.web.assets import STATIC, plotly_script
from nextfreq_service.web.shown import FAILURE_KINDS, MAX_FAILURES, Activity, Resonances, View

TEMPLATE = Path(__file__).with_name("report.html")
# Every entry of an 8-port, or the diagonal and first column of a 32-port: a few megabytes.
MAX_ENTRIES = 64
# Each after those that it imports.
MODULES = ("dom.js", "format.js", "plots.js", "picker.js", "tables.js", "results.js", "report.js")


class _Content(Output):
    view: View
    resonances: Resonances
    activity: Activity
    written_at: datetime
    version: str


def render(session: Session, positions: Sequence[view.Position] = ()) -> str:
    """With no `positions`, as many entries as fit."""
    content = _content(session, positions)
    scripts = [plotly_script().read_text("utf-8"), _joined_modules()]
    template = Environment(autoescape=True).from_string(TEMPLATE.read_text("utf-8"))
    return template.render(
        name=content.view.session.name,
        style=(STATIC / "style.css").read_text("utf-8"),
        icon=base64.b64encode((STATIC / "icon.svg").read_bytes()).decode(),
        # Without "<", no text can close the element that holds it.
        content=content.model_dump_json().replace("<", r"\u003c"),
        scripts=scripts,
        hashes=[base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts],
    )


def _content(session: Session, positions: Sequence[view.Position]) -> _Content:
    try:
        model = session.model()
    except Conflict:
        model = None
    sweep = session.samples()
    collected = view.Collected(session.info, model, sweep, session.sample_records(), session.history())
    failures = [event for event in collected.events if event.kind in FAILURE_KINDS]
    return _Content(
        view=view.view(collected, positions or _main_positions(collected.info.shape)),
        resonances=view.resonance_table(model),
        activity=Activity(
            requests=session.requests(), failures=failures[-MAX_FAILURES:], failure_count=len(failures)
        ),
        written_at=datetime.now(UTC),
        version=version("nextfreq"),
    )


def _main_positions(shape: tuple[int, int] | None) -> list[view.Position]:
    """The diagonal and the first column come first."""
    if shape is None:
        return []
    outputs, inputs = (range(1, min(size, MAX_ENTRIES) + 1) for size in shape)
    diagonal = zip(outputs, inputs, strict=False)
    by_column = ((output, input_) for input_, output in product(inputs, outputs))
    return list(islice(dict.fromkeys(chain(view.first_positions(shape), diagonal, by_column)), MAX_ENTRIES))


def _joined_modules() -> str:
    """A page in a file cannot import, so the modules become one."""
    source = "\n".join((STATIC / name).read_text("utf-8") for name in MODULES)
    return re.sub(r"^import [^;]*;|^export ", "", source, flags=re.MULTILINE)
