"""The only place that says `converged`.

A method may accept a model. The gate then holds that very model to every stored sample in the band, and in
the ranges of any design variables, in the session's own error measure. It also checks that samples which
succeeded cover that band and those ranges.
"""

from dataclasses import replace

import numpy as np

from nextfreq_service.greedy import findings
from nextfreq_service.greedy.coverage import Coverage
from nextfreq_service.greedy.designs.coverage import DesignCoverage
from nextfreq_service.greedy.situation import Situation, Step


def coverage_of(situation: Situation) -> Coverage | DesignCoverage:
    return DesignCoverage(situation) if situation.settings.variables else Coverage(situation)


def judge(situation: Situation, step: Step) -> Step:
    """`step`, ended if its model is accepted and nothing speaks against that."""
    settings = situation.settings
    model = step.model or step.design_model or (situation.designs or situation).previous
    if not step.accepted or model is None:
        return step
    # An outlier was outvoted by its replicates, and has a finding of its own.
    judged = np.setdiff1d(situation.inside, step.outliers)
    errors = situation.errors_of(model, judged)
    step = replace(step, error_estimate=float(errors.max(initial=step.error_estimate or 0)))
    if errors.max(initial=0) > settings.tol:
        missed = findings.missed_sample(situation, int(judged[errors.argmax()]), errors.max())
        return replace(step, findings=(*step.findings, missed))

    coverage = coverage_of(situation)
    if (missing := coverage.missing()) is not None:
        return replace(step, proposals=missing)
    if not len(judged) or (step.error_estimate or 0) > settings.tol:
        return step
    if (step.resolved_q or 0) < (settings.max_q or 0):
        return step
    return replace(step, ending="solver_failures" if coverage.stretches else "tolerance")
