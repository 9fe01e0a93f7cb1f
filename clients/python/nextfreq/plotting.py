"""A model as a plotly figure, and as a card in a notebook."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.designs.given import sliced_at
from nextfreq.errors import InvalidInput
from nextfreq.exports.grid import refined_grid
from nextfreq.fitting.grids import chunks
from nextfreq.response import Response
from nextfreq.schemas.records import SessionInfo
from nextfreq.units import axis_name

# Told apart with any kind of colour vision (Okabe and Ito), on light and dark pages.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DEFAULT_ENTRIES = 4
# More markers than this hide the line, and make a browser slow.
MAX_MARKERS = 1500
# A card must come at once, and a larger H takes seconds to evaluate.
MAX_CARD_ENTRIES = 10_000
MAX_CARD_FINDINGS = 5
# The card's picture in pixels, and the decibels that it shows at most and at least.
WIDTH, HEIGHT = 520, 130
DEEPEST, FLATTEST = 120, 1


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    colour: str
    frequencies: Reals
    values: Complexes
    sample_frequencies: Reals
    sample_values: Complexes


def figure(model: Response, entries: Sequence[tuple[int, int]] | None = None) -> Any:
    """Magnitude and phase: S in decibels, anything else on a log scale."""
    from plotly.subplots import make_subplots

    info, drawn = model.info, make_subplots(rows=2, cols=1, shared_xaxes=True, vertical_spacing=0.04)
    magnitude = _decibels if info.parameter == "S" else np.abs
    for curve in _curves(model, entries):
        for row, part in enumerate([magnitude, _degrees], 1):
            shared = {"legendgroup": curve.name, "row": row, "col": 1}
            x, y = curve.frequencies, part(curve.values)
            if part is _degrees:  # no line is drawn where the phase wraps
                wraps = np.flatnonzero(np.abs(np.diff(y)) > 180) + 1
                x, y = np.insert(x, wraps, x[wraps]), np.insert(y, wraps, np.nan)
            line, marker = {"color": curve.colour, "width": 1.5}, {"color": curve.colour, "size": 5}
            drawn.add_scatter(
                x=x, y=y, name=curve.name, mode="lines", line=line, showlegend=row == 1, **shared
            )
            if len(curve.sample_frequencies):
                x, y, name = curve.sample_frequencies, part(curve.sample_values), f"{curve.name} samples"
                drawn.add_scatter(
                    x=x, y=y, name=name, mode="markers", marker=marker, showlegend=False, **shared
                )
    if info.parameter == "S":
        drawn.update_yaxes(title_text="Magnitude (dB)", row=1)
    else:
        drawn.update_yaxes(title_text="Magnitude", type="log", row=1)
    drawn.update_yaxes(title_text="Phase (°)", range=[-190, 190], dtick=90, row=2)
    drawn.update_xaxes(type=info.band.spacing, exponentformat="power")
    drawn.update_yaxes(exponentformat="power")
    drawn.update_xaxes(title_text=axis_title(info), row=2)
    heading = title(info, naming.message if (naming := sliced_at(info)) else "")
    return drawn.update_layout(title_text=heading, template="plotly_white", height=560, showlegend=True)


def title(info: SessionInfo, design: str) -> str:
    verdict = "converged" if info.status == "converged" else "NOT converged"
    return as_text(f"{info.name}{design and ' at ' + design}: {verdict}, {info.sample_count} samples")


def card(model: Response) -> str:
    return framed(
        model.info, model.shape, picture(model) if math.prod(model.shape) <= MAX_CARD_ENTRIES else ""
    )


def framed(info: SessionInfo, shape: tuple[int, int], drawing: str, more: Sequence[str] = ()) -> str:
    """Plain HTML, which shows with no script, so also in a saved or untrusted notebook."""
    what = f"{shape[0]}&times;{shape[1]}, {_span(info, ' to ')} {info.unit}"
    remarks = [
        info.summary,
        info.coverage,
        *(finding.message for finding in info.findings[:MAX_CARD_FINDINGS]),
    ]
    remarks = [text for k, text in enumerate(remarks) if text and not (k and text in info.summary)]
    lines = "".join(f"<div>{as_text(text)}</div>" for text in [*remarks, *more])
    # The classes keep MathJax from reading a user's dollar signs as a formula.
    body = f"<b>{as_text(info.name)}</b> ({what}){lines}{drawing}"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def picture(model: Response) -> str:
    curves, band = _curves(model, None), model.info.band
    levels = _decibels(np.concatenate([curve.values for curve in curves]))
    if not len(levels := levels[np.isfinite(levels)]):
        return ""
    top = math.ceil(levels.max())
    depth = min(max(top - math.floor(levels.min()), FLATTEST), DEEPEST)
    axis = np.log if band.spacing == "log" else np.asarray

    def places(frequencies: Reals, values: Complexes) -> list[str]:
        x = WIDTH * (axis(frequencies) - axis(band.min)) / (axis(band.max) - axis(band.min))
        y = HEIGHT * np.clip(np.nan_to_num((top - _decibels(values)) / depth, nan=1), 0, 1)
        return [f"{across:.1f},{down:.1f}" for across, down in zip(x, y, strict=True)]

    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="none" stroke="#8888"/>']
    for k, curve in enumerate(curves):
        line = "L".join(places(curve.frequencies, curve.values))
        dots = "".join(f"M{place}h0" for place in places(curve.sample_frequencies, curve.sample_values))
        parts += [
            f'<g fill="none" stroke="{curve.colour}" stroke-linecap="round" stroke-linejoin="round">'
            f'<path d="M{line}"/><path d="{dots}" stroke-width="4"/></g>',
            f'<text x="{WIDTH + 8}" y="{10 + 15 * k}" fill="{curve.colour}">{curve.name}</text>',
        ]
    low, high = _span(model.info, " ").split()
    labels = [
        (-6, 10, "end", f"{top} dB"),
        (-6, HEIGHT, "end", f"{top - depth} dB"),
        (0, HEIGHT + 14, "start", low),
        (WIDTH, HEIGHT + 14, "end", f"{high} {model.info.unit}"),
    ]
    parts += [f'<text x="{x}" y="{y}" text-anchor="{side}">{text}</text>' for x, y, side, text in labels]
    size = f'width="{WIDTH + 130}" viewBox="-60 -6 {WIDTH + 130} {HEIGHT + 26}" style="max-width:100%"'
    look = 'font-size="11" fill="currentColor" role="img" aria-label="Magnitude"'
    return f"<svg {size} {look}>{''.join(parts)}</svg>"


def _curves(model: Response, entries: Sequence[tuple[int, int]] | None) -> list[Curve]:
    rows, columns = positions(model.shape, entries)
    info, sampled = model.info, model.sample_frequencies

    def at(frequencies: Reals) -> Complexes:
        parts = chunks(len(frequencies), math.prod(model.shape))
        with np.errstate(all="ignore"):
            values = [model(frequencies[part])[:, rows, columns] for part in parts]
        return np.concatenate([np.empty((0, len(rows)), np.complex128), *values])

    shown = np.flatnonzero((sampled >= info.band.min) & (sampled <= info.band.max))
    shown = shown[:: math.ceil(len(shown) / MAX_MARKERS) or 1]
    marks = (
        at(sampled[shown]) if model.sample_values is None else model.sample_values[shown][:, rows, columns]
    )
    # Each entry has its own line, so a peak counts by its size in that entry.
    grid = refined_grid(replace(model, info=info.model_copy(update={"error": "entrywise"})))
    grid = np.union1d(grid, sampled[shown])
    values = at(grid)
    return [
        Curve(
            entry_name(info, row, column),
            COLOURS[k % len(COLOURS)],
            grid,
            values[:, k],
            sampled[shown],
            marks[:, k],
        )
        for k, (row, column) in enumerate(zip(rows, columns, strict=True))
    ]


def entry_name(info: SessionInfo, row: int, column: int) -> str:
    return f"{info.parameter if info.parameter in ('S', 'Y', 'Z') else 'H'}[{row + 1}][{column + 1}]"


def positions(
    shape: tuple[int, int], entries: Sequence[tuple[int, int]] | None, default: int = DEFAULT_ENTRIES
) -> tuple[Any, Any]:
    if entries is None:
        return np.divmod(np.arange(min(math.prod(shape), default)), shape[0])[::-1]
    try:
        given = np.atleast_2d(entries)
    except ValueError:
        given = np.empty(0)
    if given.shape[1:] != (2,) or given.dtype.kind not in "iu" or (given < 1).any() or (given > shape).any():
        raise InvalidInput(
            f"entries: give (output, input) pairs from 1, such as [(1, 1)]; H is {shape[0]}x{shape[1]}"
        )
    return given[:, 0] - 1, given[:, 1] - 1


def axis_title(info: SessionInfo) -> str:
    name = "Angular frequency" if info.unit == "rad/s" else axis_name(info.unit).capitalize()
    return f"{name} ({info.unit})"


def _span(info: SessionInfo, between: str) -> str:
    return f"{info.band.min:.12g}{between}{info.band.max:.12g}"


def as_text(text: str) -> str:
    """Plotly reads tags and entities too, and takes text between dollar signs as a formula."""
    return html.escape(text, quote=False).replace("$", "&#36;")


def _decibels(values: Complexes) -> Reals:
    with np.errstate(divide="ignore"):
        return np.asarray(20 * np.log10(np.abs(values)))


def _degrees(values: Complexes) -> Reals:
    return np.where(values == 0, np.nan, np.angle(values, deg=True))
