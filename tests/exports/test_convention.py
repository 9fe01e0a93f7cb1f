"""Solvers that use exp(-iwt)."""

import numpy as np
import pytest

from benchmarks.harness.families import family_case
from benchmarks.harness.loop import run_sweep
from benchmarks.harness.noisy import with_noise
from nextfreq.fitting.convention import Conjugated, looks_conjugated
from nextfreq.rational import Delayed, PoleResidue


@pytest.mark.parametrize(
    ("family", "noise"), [("filter", 0), ("line", 0), ("diffusion", 0), ("waveguide", 0), ("beam", 3e-3)]
)
def test_conjugated_data_are_told_from_causal_data(family, noise):
    case = family_case(family, 3)
    form = run_sweep(with_noise(case.solve, noise), tol=1e-2, **case.settings).model
    assert not looks_conjugated(form, *case.grid[[0, -1]])
    assert looks_conjugated(Conjugated(form), *case.grid[[0, -1]])
    assert not looks_conjugated(Conjugated(form), *case.grid[[0, -1]], error=0.5)


def fractions(*poles):
    return PoleResidue(np.array(poles, complex), np.full((len(poles), 1, 1), 0.1 + 0j), np.ones((1, 1, 1)))


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        (fractions(), False),
        (fractions(1e-12 + 2j), False),  # lossless
        (fractions(0.1 + 2j, -0.1 + 2j), False),  # no phase
        (fractions(0.1 + 30j), False),  # far outside the band
        (Delayed(fractions(), np.full((1, 1), 5.0)), False),
        (Delayed(fractions(), np.full((1, 1), -5.0)), True),
    ],
)
def test_what_counts_as_evidence(form, expected):
    assert looks_conjugated(form, 1, 3) == expected


def test_a_conjugated_form_has_the_same_function_in_partial_fractions():
    rng, s = np.random.default_rng(0), 1j * np.linspace(1, 3, 5)
    poles, residues, polynomial = (
        rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in [(4,), (4, 1, 2), (3, 1, 2)]
    )
    inner = PoleResidue(poles, residues, polynomial)
    for form in (Conjugated(inner), Conjugated(inner).pole_residue()):
        np.testing.assert_allclose(form(s), inner(s).conj())
