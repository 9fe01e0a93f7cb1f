"""The dashboard's plots as one HTML file that needs no server and no network."""

import base64
import hashlib
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import chain, islice, product
from pathlib import Path
from typing import get_args

from jinja2 import Environment

from nextfreq import Model, Session
from nextfreq.arrays import Reals
from nextfreq.designs import given
from nextfreq.designs.model import DesignModel
from nextfreq.errors import Conflict, ExportError, TooLarge
from nextfreq.schemas.fields import Output
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.variables import design_query
from nextfreq_service.web import design_lines, view
from nextfreq_service.web.assets import STATIC, plotly_script
from nextfreq_service.web.entries import order_of_eigenproblem
from nextfreq_service.web.shown import (
    FAILURE_KINDS,
    MAX_FAILURES,
    Activity,
    Lattice,
    Resonances,
    TimeKind,
    Transient,
    View,
)
from nextfreq_service.web.transients import transient

TEMPLATE = Path(__file__).with_name("report.html")
# Every entry of an 8-port, or the diagonal and first column of a 32-port: a few megabytes.
MAX_ENTRIES = 64
# Every run ends with a report, so its time responses are those that take a few seconds at most.
MAX_TIME_ENTRIES = 4
MAX_TIME_POLES = 60
# With variables, each further entry leaves room for fewer designs, and each featured design takes a fit.
DESIGN_ENTRIES = 4
MAX_FEATURED = 4
# Each after those that it imports.
MODULES = (
    "dom",
    "format",
    "forms",
    "space",
    "plots",
    "picker",
    "designs",
    "tables",
    "transient",
    "results",
    "lattice",
    "report",
)


class _Featured(Output):
    """All that the dashboard shows of one design."""

    view: View
    resonances: Resonances
    transients: list[Transient]


class _Content(Output):
    featured: list[_Featured]
    lattice: Lattice | None
    activity: Activity
    written_at: datetime
    version: str


def render(
    session: Session, positions: Sequence[view.Position] = (), design: Mapping[str, float] | None = None
) -> str:
    """With no `positions`, as many entries as fit. `design` is where the sliders start."""
    content = _content(session, positions, design)
    scripts = [plotly_script().read_text("utf-8"), _joined_modules()]
    template = Environment(autoescape=True).from_string(TEMPLATE.read_text("utf-8"))
    return template.render(
        name=session.name,
        style=(STATIC / "style.css").read_text("utf-8"),
        icon=base64.b64encode((STATIC / "icon.svg").read_bytes()).decode(),
        # Without "<", no text can close the element that holds it.
        content=content.model_dump_json().replace("<", r"\u003c"),
        scripts=scripts,
        hashes=[base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts],
    )


def _content(
    session: Session, positions: Sequence[view.Position], design: Mapping[str, float] | None
) -> _Content:
    model: Model | DesignModel | None
    try:
        model = session.model()
    except Conflict:
        model = None
    sweep = session.samples()
    collected = view.Collected(session.info, model, sweep, session.sample_records(), session.history())
    failures = [event for event in collected.events if event.kind in FAILURE_KINDS]
    info = collected.info
    positions = positions or _main_positions(info.shape)[: DESIGN_ENTRIES if info.variables else None]
    rows, columns = view.indices(positions, info.shape)
    return _Content(
        featured=[_featured(collected, positions, row) for row in _featured_designs(info, design)],
        lattice=design_lines.lattice(model, rows, columns) if isinstance(model, DesignModel) else None,
        activity=Activity(
            requests=session.requests(), failures=failures[-MAX_FAILURES:], failure_count=len(failures)
        ),
        written_at=datetime.now(UTC),
        version=version("nextfreq"),
    )


def _featured_designs(info: SessionInfo, design: Mapping[str, float] | None) -> Sequence[Reals | None]:
    """The one that was asked for, the latest required ones, and the centre."""
    if not (info.variables or design):
        return [None]
    wanted = [given.from_query(info.variables, design_query(design))] if design else []
    wanted += [given.one_design(info.variables, required) for required in reversed(info.required_designs)]
    distinct = {tuple(row): row for row in [*wanted, given.centre(info.variables)]}
    return list(distinct.values())[:MAX_FEATURED]


def _featured(
    collected: view.Collected, positions: Sequence[view.Position], design: Reals | None
) -> _Featured:
    model, lines = collected.model, view.view(collected, positions, with_delay=True, design=design)
    if isinstance(model, DesignModel):
        assert design is not None
        try:
            model = model.at(**given.named(model.variables, design))
        except (ExportError, TooLarge) as error:
            transients = [Transient(kind=kind, note=str(error)) for kind in get_args(TimeKind)]
            return _Featured(view=lines, transients=transients, resonances=view.no_resonances(error))
    return _Featured(
        view=lines,
        transients=_transients(model, positions[:MAX_TIME_ENTRIES]),
        resonances=view.resonance_table(model),
    )


def _transients(model: Model | None, positions: Sequence[view.Position]) -> list[Transient]:
    kinds = get_args(TimeKind)
    if model and (
        order_of_eigenproblem(model.form) > view.MAX_EIGENPROBLEM or len(model.poles()) > MAX_TIME_POLES
    ):
        note = "a report holds none for a model of this many poles; the dashboard and the exports give it"
        return [Transient(kind=kind, note=note) for kind in kinds]
    first = transient(model, kinds[0], positions)
    if not first.entries:  # both rest on one macromodel
        return [first.model_copy(update={"kind": kind}) for kind in kinds]
    return [first, transient(model, kinds[1], positions)]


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
    source = "\n".join((STATIC / f"{name}.js").read_text("utf-8") for name in MODULES)
    return re.sub(r"^import [^;]*;|^export ", "", source, flags=re.MULTILINE)
