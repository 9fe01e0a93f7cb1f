"""A model as the objects of other Python libraries."""

from collections.abc import Mapping
from typing import Any

from nextfreq import limits
from nextfreq.exports import refit, touchstone
from nextfreq.exports.formats import Job
from nextfreq.exports.options import ExportOptions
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
    return refit.in_radians(_job(model, options, "pole_residue").refitted(refit.pole_residue).form, model)


def _job(model: Response, options: Mapping[str, Any], format: str) -> Job:
    return Job(validated(ExportOptions, {**options, "format": format}), model.info, model)
