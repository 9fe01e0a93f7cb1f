"""From a session's model to the points of its impulse or step response."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nextfreq.errors import InvalidInput
from nextfreq.exports.objects import time_response
from nextfreq.model import Model
from nextfreq_service.web.entries import order_of_eigenproblem, restricted
from nextfreq_service.web.shown import TimeKind, TimeTrace, Transient
from nextfreq_service.web.view import MAX_EIGENPROBLEM, Position, indices, rounded, thinned

# Up to a 4-port the plot shows the macromodel that an export holds. Beyond, only what is drawn is fitted.
MAX_WHOLE_ENTRIES = 16


def transient(
    model: Model | None,
    kind: TimeKind,
    positions: Sequence[Position],
    duration: float | None = None,
    rise_time: float | None = None,
) -> Transient:
    """Where there is no response to give, the note says why."""
    if model is None:
        return Transient(kind=kind, note="there is no model yet")
    rows, columns = indices(positions, model.shape)
    if order_of_eigenproblem(model.form) > MAX_EIGENPROBLEM:
        return Transient(kind=kind, note=f"the model is too large to refit here; export its {kind}")
    if math.prod(model.shape) > MAX_WHOLE_ENTRIES:
        model = replace(model, form=restricted(model.form, rows, columns), sample_values=None)
        rows, columns = np.arange(len(rows)), np.zeros_like(columns)
    try:
        response = time_response(model, kind, None, {"duration": duration, "rise_time": rise_time})
    except InvalidInput as error:
        return Transient(kind=kind, note=str(error))
    entries = []
    for (output, input_), values in zip(positions, response.values[:, rows, columns].T, strict=True):
        drawn = thinned(values - values.min() + 0j)  # so that the largest and smallest sizes are its extremes
        times, shown = rounded(response.times[drawn]), rounded(values[drawn])
        entries.append(TimeTrace(output=output, input=input_, times=times, values=shown))
    until = response.supported_until
    return Transient(
        kind=kind,
        entries=entries,
        supported_until=until if math.isfinite(until) else None,
        note=response.note,
    )
