"""Solvers that use exp(-iwt)."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

from benchmarks.harness.families import family_case
from benchmarks.harness.loop import run_sweep
from benchmarks.harness.noisy import with_noise
from nextfreq import ExportError, SweepData
from nextfreq.exports import ExportOptions, export
from nextfreq.fitting.convention import Conjugated, looks_conjugated
from nextfreq.rational import Delayed, PoleResidue
from nextfreq.readers import read_sweep
from nextfreq.schemas.records import Finding
from tests.exports.circuits import first_column_of_s
from tests.exports.responses import assert_close, state_space_values, swept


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


GRID = np.linspace(9, 11, 41)


def cavity(f):
    """For exp(+iwt)."""
    return 1 - 1.5 / (1 + 100j * (f / 10 - 10 / f))


def told(model, **fields):
    return replace(model, info=model.info.model_copy(update=fields))


@pytest.fixture(scope="module")
def unstated():
    return swept(lambda f: np.conj(cavity(f)), band=(9, 11), parameter="S", method="auto")


@pytest.fixture(params=["in the session", "in the export"])
def physics(request, unstated):
    """A model of exp(-iwt) samples, and the options that it needs."""
    if request.param == "in the export":
        return unstated, {"time_convention": "physics"}
    return told(swept(cavity, band=(9, 11), parameter="S"), time_convention="physics"), {}


def test_values_and_plain_tables_stay_in_the_users_convention(physics, tmp_path):
    model, options = physics
    assert_close(model(GRID), cavity(GRID).conj())
    for name, more in [("a.csv", {}), ("b.csv", {"stable": True}), ("a.npz", {})]:
        model.export(tmp_path / name, frequencies=GRID, **options, **more)
        assert_close(read_sweep(tmp_path / name).values, cavity(GRID).conj())
    assert "time convention: physics, exp(-iwt)" in (tmp_path / "a.csv").read_text()
    with np.load(tmp_path / "a.npz") as saved:
        assert saved["time_convention"] == "physics"


def test_circuits_poles_and_delays_are_physical(physics, tmp_path):
    model, options = physics
    z, truth = 2e9j * np.pi * GRID, cavity(GRID)
    assert "conjugated to exp(+iwt)" in model.export(tmp_path / "a.s1p", points=41, **options)
    assert_close(skrf.Network(str(tmp_path / "a.s1p")).s, truth)
    assert_close(model.to_network(points=41, **options).s, truth)
    assert_close(model.pole_residue(**options)(z), truth)
    system = model.to_state_space(**options)
    assert_close(state_space_values({name: getattr(system, name) for name in "ABCD"}, z), truth)
    assert model.group_delay(10, **options).item() == pytest.approx(3 * 200 / (2e10 * np.pi), rel=1e-4)
    assert options or abs(model.poles() / (2e9 * np.pi) - (-0.05 + 10j)).min() < 1e-3
    model.export(tmp_path / "model.cir", passive=True, **options)
    assert_close(first_column_of_s(tmp_path, 1, "ac lin 41 9e9 11e9")[1], truth, 1e-3)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.s1p", {}),
        ("a.mat", {"stable": True}),
        ("a.cir", {"passive": True}),
        ("a.csv", {"format": "group_delay"}),
        ("a.csv", {"format": "step_response"}),
    ],
)
def test_what_depends_on_an_unstated_convention_is_refused(unstated, tmp_path, name, options):
    with pytest.raises(ExportError, match=r'time_convention="physics".*"engineering"'):
        unstated.export(tmp_path / name, **options)


def test_the_user_has_the_last_word(unstated, tmp_path):
    unstated.export(tmp_path / "a.csv")
    assert "time convention: not stated" in (tmp_path / "a.csv").read_text()
    assert_close(unstated.to_network(points=41, time_convention="engineering").s, cavity(GRID).conj())
    with pytest.raises(ExportError, match="the session says engineering"):
        told(unstated, time_convention="engineering").to_network(time_convention="physics")


def test_raw_samples(unstated, tmp_path):
    samples = SweepData(GRID, cavity(GRID).conj().reshape(-1, 1, 1), "GHz")

    def written(format, **fields):
        exported = export(
            ExportOptions(format=format, source="samples"), told(unstated, **fields).info, None, samples
        )
        (path := tmp_path / f"a{exported.suffix}").write_bytes(exported.content)
        return read_sweep(path).values

    assert_close(written("touchstone", time_convention="physics"), cavity(GRID))
    assert_close(written("csv", time_convention="physics"), cavity(GRID).conj())
    with pytest.raises(ExportError, match="time_convention"):
        written("touchstone", findings=[Finding(kind="time_convention", message="")])
