"""A design space as a plotly figure, and as a card in a notebook."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nextfreq import plotting
from nextfreq.designs import given
from nextfreq.designs.maps import magnitude_map
from nextfreq.designs.space import DesignSpace
from nextfreq.errors import InvalidInput

if TYPE_CHECKING:
    from nextfreq.designs.model import DesignModel

# A map spans at most this many decibels, or one deep notch would take all its colours.
DEEPEST = 60
# A card must come at once, and fitting a larger H takes seconds.
MAX_CARD_ENTRIES = 16


def figure(
    model: "DesignModel", entries: Sequence[tuple[int, int]] | None, fixed: Mapping[str, float]
) -> Any:
    """A map for each entry, along the first variable that is not `fixed`."""
    from plotly.subplots import make_subplots

    info, variables = model.info, model.variables
    axis = next(k for k, variable in enumerate(variables) if variable.name not in fixed)
    design = given.swept_design(variables, given.named(variables, given.centre(variables)) | dict(fixed))
    rows, columns = plotting.positions(model.shape, entries, default=2)
    shown = magnitude_map(model.form, info, axis, design, rows, columns)
    with np.errstate(divide="ignore"):
        levels = 20 * np.log10(shown.magnitudes)
    top = float(levels[np.isfinite(levels)].max(initial=-np.inf))

    space, sampled = DesignSpace.of(variables), model.sample_designs.reshape(-1, len(variables))
    thinned = slice(None, None, math.ceil(len(sampled) / plotting.MAX_MARKERS) or 1)
    apart = np.delete(np.abs(space.position(sampled[thinned]) - space.position(design)), axis, axis=1)
    nearness = np.clip(1 - 2 * apart.max(axis=1, initial=0), 0.35, 1)
    marker = {"color": "white", "size": 6, "opacity": nearness, "line": {"color": "black", "width": 1}}
    dots = {"x": model.sample_frequencies[thinned], "y": sampled[thinned, axis], "marker": marker}

    names = [plotting.entry_name(info, row, column) for row, column in zip(rows, columns, strict=True)]
    drawn = make_subplots(len(names), 1, shared_xaxes=True, subplot_titles=names)
    for k, name in enumerate(names):
        cells = {"x": shown.frequencies, "y": shown.values, "z": np.maximum(levels[:, :, k], top - DEEPEST)}
        drawn.add_heatmap(**cells, name=name, coloraxis="coloraxis", row=k + 1, col=1)
        drawn.add_scatter(**dots, name="samples", mode="markers", showlegend=False, row=k + 1, col=1)
    variable = variables[axis]
    label = plotting.as_text(variable.name + (f" ({variable.unit})" if variable.unit else ""))
    drawn.update_yaxes(title_text=label, type="log" if variable.is_log else "linear")
    drawn.update_xaxes(type=info.band.spacing, exponentformat="power")
    drawn.update_xaxes(title_text=plotting.axis_title(info), row=len(names))
    where = given.in_words([v for v in variables if v is not variable], np.delete(design, axis))
    return drawn.update_layout(
        title_text=plotting.title(info, where),
        template="plotly_white",
        height=160 + 260 * len(names),
        coloraxis={"colorscale": "Viridis", "colorbar": {"title": {"text": "dB"}}},
    )


def card(model: "DesignModel") -> str:
    """The picture is that of the design at the centre."""
    variables, centre = model.variables, given.centre(model.variables)
    remarks, picture = (
        ["Variables: " + ", ".join(f"{v.name} {v.extent}" for v in variables) + "."],
        "",
    )
    if math.prod(model.shape) <= MAX_CARD_ENTRIES:
        with contextlib.suppress(InvalidInput):  # the card still shows where no fit can be made
            picture = plotting.picture(model.at(**given.named(variables, centre)))
            remarks.append(f"Drawn at {given.in_words(variables, centre)}:")
    return plotting.framed(model.info, model.shape, picture, remarks)
