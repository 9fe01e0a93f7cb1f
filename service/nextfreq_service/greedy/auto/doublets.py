"""Drop the spikes that a solver's roughness leaves between the frequencies of a list.

No test can land on them, but they would show in plots, tables of resonances and exports.
"""

import numpy as np

from nextfreq.rational import Modal
from nextfreq_service.greedy.auto.comparison import compare
from nextfreq_service.greedy.auto.stopping import Certificate
from nextfreq_service.greedy.auto.workspace import Indices, Workspace
from nextfreq_service.greedy.domain import is_among

# A true resonance, however narrow, stays within this share of its half-width from fit to fit.
STEADY = 0.1
# Dropping may change the model by this share of tol where H is unknown,
UNKNOWN_SHARE = 0.15
# and leave errors of this share at the samples.
KNOWN_SHARE = 0.8
# Each try scans the band, so only the narrowest few are tried.
MOST_TRIES = 8


def without_doublets(
    workspace: Workspace, certificate: Certificate, rival: Modal, judges: Indices
) -> Certificate:
    """`rival` is a fit of other samples."""
    situation, tested = workspace.situation, certificate.model
    tol, known = situation.settings.tol, workspace.frequencies[judges]
    for pole in _suspects(workspace, tested, rival)[:MOST_TRIES]:
        model = certificate.model.only(~np.isin(certificate.model.locations, [pole, pole.conjugate()]))
        comparison, errors = compare(situation, [model, tested], known), workspace.errors(model, judges)
        unknown = comparison.differences[0][~is_among(comparison.frequencies, known)]
        if errors.max() <= KNOWN_SHARE * tol and unknown.max(initial=0) <= UNKNOWN_SHARE * tol:
            certificate = Certificate(
                model,
                np.concatenate([certificate.frequencies, comparison.frequencies, known]),
                np.concatenate(
                    [certificate.errors, comparison.differences[0].clip(max=tol), errors / KNOWN_SHARE]
                ),
            )
    return certificate


def _suspects(workspace: Workspace, model: Modal, rival: Modal) -> list[complex]:
    """Unsteady poles whose peaks lie between the allowed frequencies, the narrowest first."""
    domain, poles = workspace.situation.domain, model.locations
    poles = poles[(poles.imag > domain.low) & (poles.imag < domain.high)]
    poles = poles[np.abs(poles.real) < np.abs(domain.snap(poles.imag) - poles.imag)]
    drift = np.abs(poles[:, None] - rival.locations).min(axis=1, initial=np.inf)
    return sorted(poles[drift > STEADY * np.abs(poles.real)], key=lambda pole: abs(pole.real))
