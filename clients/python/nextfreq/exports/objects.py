"""Exports that stay in Python: arrays, and the objects of other libraries."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nextfreq import limits
from nextfreq.arrays import Reals
from nextfreq.errors import InvalidInput
from nextfreq.exports import refit, touchstone
from nextfreq.exports.group_delay import group_delay
from nextfreq.exports.job import Job
from nextfreq.exports.options import ExportOptions
from nextfreq.exports.transient import TimeResponse
from nextfreq.rational import PoleResidue
from nextfreq.response import Response
from nextfreq.schemas.fields import validated


def network(model: Response, options: Mapping[str, Any]) -> Any:
    import skrf

    job = _job(model, options, "touchstone2")
    ports, data = job.ports(), touchstone.ascending(job.table(limits.MAX_BINARY_ENTRIES))
    return skrf.Network(
        frequency=skrf.Frequency.from_f(data.frequencies, unit=data.unit),
        z0=ports.impedances[None].repeat(len(data.frequencies), axis=0),
        name=model.info.name,
        comments="\n".join(job.header),
        **{ports.parameter.lower(): data.values},
    )


def state_space(model: Response, options: Mapping[str, Any]) -> Any:
    from scipy.signal import StateSpace

    system = _job(model, options, "state_space_npz").state_space()
    return StateSpace(system.A, system.B, system.C, system.D)


def pole_residue(model: Response, options: Mapping[str, Any]) -> PoleResidue:
    job = _job(model, options, "pole_residue")
    return refit.in_radians(job.refitted(refit.pole_residue).form, model)


def delays(model: Response, frequencies: Reals, options: Mapping[str, Any]) -> Reals:
    job = _job(model, options, "group_delay")
    values = group_delay(job.chosen_model(), frequencies.ravel())
    return values.reshape(*frequencies.shape, *model.shape)


def time_response(
    model: Response, format: str, times: ArrayLike | None, options: Mapping[str, Any]
) -> TimeResponse:
    job = _job(model, options, format)
    if times is None:
        return job.time_response()
    if extra := [name for name in ("duration", "points", "spacing") if options.get(name) is not None]:
        raise InvalidInput(f"{extra[0]}: leave it out when giving times")
    given = np.atleast_1d(times)
    if given.ndim != 1 or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise InvalidInput("times: give a flat list of finite seconds")
    return job.time_response(given.astype(np.float64))


def _job(model: Response, options: Mapping[str, Any], format: str) -> Job:
    return Job(validated(ExportOptions, {**options, "format": format}), model.info, model)
