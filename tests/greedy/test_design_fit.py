"""The building blocks of a design sweep, against independent values."""

import numpy as np
import pytest

from nextfreq.designs import DesignSpace, Quotient, pack, unpack
from nextfreq.designs.chebyshev import ChebyshevBasis
from nextfreq.schemas.variables import Variable
from nextfreq_service.greedy.designs import posterior
from nextfreq_service.greedy.designs.failures import failing_region
from nextfreq_service.greedy.designs.learning import remixed
from nextfreq_service.greedy.designs.posterior import Posterior, frames_of
from nextfreq_service.greedy.designs.state import State
from nextfreq_service.greedy.designs.stopping import Evidence


def random_complex(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j]


class Dense:
    """Gaussian conditioning on [I, -H_i] g(x_i) = 0, with every matrix formed."""

    def __init__(self, r, c, samples=7, count=12):
        rng = np.random.default_rng(r + 10 * c)
        self.terms, self.values = rng.standard_normal((count, samples)), random_complex(rng, samples, r, c)
        self.noise = np.triu(0.1 * rng.standard_normal((samples, samples)))
        self.rows = np.concatenate([np.tile(np.eye(r), (samples, 1, 1)), -self.values], axis=2)

    def posterior(self):
        r, identity = self.values.shape[1], np.eye(self.rows.shape[2])
        return Posterior(self.terms, self.noise, frames_of(self.values, identity), identity[r:])

    def covariance(self):
        """Of one column of the coefficients."""
        constraints = np.einsum("ki,iab->iakb", np.r_[self.terms, self.noise], self.rows)
        constraints = constraints.reshape(self.rows[..., 0].size, -1)
        size = len(self.terms) * self.rows.shape[2]
        return (np.eye(constraints.shape[1]) - np.linalg.pinv(constraints) @ constraints)[:size, :size]


@pytest.mark.parametrize(("r", "c"), [(1, 1), (2, 2), (3, 1), (3, 2)])
def test_draws_have_the_covariance_of_dense_conditioning(r, c):
    dense = Dense(r, c)
    draws = dense.posterior().draws(20_000, np.random.default_rng(0)).reshape(-1, 20_000)
    assert np.abs(draws @ draws.conj().T / 20_000 - dense.covariance()).max() < 0.03


@pytest.mark.parametrize(("r", "c"), [(1, 1), (2, 2), (3, 2)])
def test_the_cost_is_the_likelihood_of_dense_conditioning(r, c):
    dense = Dense(r, c)
    found, rows = dense.posterior(), np.linalg.qr(dense.rows.conj().swapaxes(1, 2))[0]
    kernel = dense.terms.T @ dense.terms + dense.noise.T @ dense.noise
    gram = np.einsum("ij,iba,jbd->iajd", kernel, rows.conj(), rows).reshape(len(kernel) * r, -1)
    jacobian = 2 * r * np.linalg.slogdet(found.y)[1].sum()
    assert found.cost == pytest.approx(c * np.linalg.slogdet(gram)[1] - jacobian, rel=1e-9)


@pytest.mark.parametrize(("r", "c"), [(1, 1), (3, 2)])
def test_energies_give_the_slopes_of_the_cost(r, c, monkeypatch):
    monkeypatch.setattr(posterior, "PROBES", 20_000)
    monkeypatch.setattr(posterior, "ITERATIONS", 200)
    dense = Dense(r, c)
    (found, expected), cost, slopes = dense.posterior().energies, dense.posterior().cost, []
    for row in (*dense.terms, *dense.noise):
        row *= np.exp(0.5e-6)
        slopes.append((dense.posterior().cost - cost) / 1e-6)
        row /= np.exp(0.5e-6)
    assert expected - found == pytest.approx(slopes, abs=0.02 * c * r)


def test_spare_columns_meet_the_samples_and_add_rank_between_them():
    dense = Dense(3, 2)
    dense.noise *= 1e-13
    main, spares = dense.posterior().coefficients(), dense.posterior().spares(2)
    assert np.abs(dense.rows @ np.tensordot(dense.terms.T, spares, 1)).max() < 1e-9
    columns = np.dstack([main, spares]).reshape(-1, 4)
    assert np.allclose(columns.conj().T @ columns, 7 * 3 * np.eye(4))


def test_the_mixing_learns_how_the_rows_vary_together():
    rng = np.random.default_rng(0)
    terms, truth = rng.standard_normal((400, 300)), np.array([[1, 0], [0.99j, 0.1]])
    both = terms.T @ random_complex(rng, 400, 2) @ truth.T
    values, mixing = (both[:, 0] / both[:, 1])[:, None, None], np.eye(2) + 0j
    for _ in range(25):
        mixing = remixed(mixing, Posterior(terms, 1e-9 * np.eye(300), frames_of(values, mixing), mixing[1:]))
    # Up to its size, which the samples cannot show.
    assert np.linalg.cond(np.linalg.solve(truth, mixing)) < 1.3


def quotient_of(coefficients, **spares):
    """Linear in the frequency, from 1 to 2."""
    box = np.array([1.0, 0]), np.array([2.0, 1]), np.zeros(2, bool)
    basis, columns = (np.array([[0, 0], [1, 0]]), np.zeros(2), np.zeros(2)), coefficients.shape[2]
    rest = np.empty((0, 0)), np.array([columns, columns]), np.array("relative"), np.array(0.0)
    return Quotient(*box, *basis, coefficients + 0j, coefficients + 0j, *rest, **spares)


def test_a_spare_column_removes_a_spurious_pole_and_a_file_without_one_opens():
    doublet = np.array([[[2e-4], [0]], [[2], [1]]])  # (2 t + 2e-4) / t, where H = 2
    form, near = quotient_of(doublet, spares=np.array([[[0.4], [0.2]], [[0], [0]]]) + 0j), np.array([1.50001])
    assert unpack(pack(form))(near, np.zeros((1, 1))) == pytest.approx(2, rel=1e-4)
    older = unpack({name: array for name, array in pack(form).items() if name != "spares"})
    assert older(near, np.zeros((1, 1))) == pytest.approx(12, rel=1e-6)


def test_division_keeps_its_digits_beside_a_sharp_pole():
    rng = np.random.default_rng(0)
    truth, wide = random_complex(rng, 3, 3), random_complex(rng, 3, 5)
    wide[2] = wide[0] + 1e-8 * wide[2]
    both = np.array([np.r_[truth @ wide, wide], np.zeros((6, 5))])
    form = quotient_of(both[:, :, :3], spares=both[:, :, 3:])
    assert np.abs(form(np.array([1.2]), np.zeros((1, 1))) - truth).max() < 1e-6


def test_a_wild_miss_counts_in_full_while_it_is_new_and_then_fades():
    def calibration(age):
        tests = np.tile([1e-4, 1e-4, 1], (300, 1))
        tests[-1 - age, 0] = 1e3
        evidence = Evidence.of(State(positions=np.zeros((150, 2)), tests=tests), True, 1e-3, 0)
        return evidence.calibration(1), evidence.is_enough

    (new, _), (recent, may_stop_soon), (older, may_stop), (old, _) = map(calibration, (0, 10, 50, 299))
    assert new == pytest.approx(1e7 * old)
    assert 30 * old > recent > 2 * older > 10 * old
    assert (may_stop_soon, may_stop) == (False, True)


def test_without_noise_the_quotient_passes_through_the_samples():
    dense = Dense(3, 2)
    dense.noise *= 1e-13
    both = np.tensordot(dense.terms.T, dense.posterior().coefficients(), 1)
    assert np.allclose(both[:, :3] @ np.linalg.inv(both[:, 3:]), dense.values, atol=1e-9)


def test_a_full_bend_is_a_moebius_map_of_a_logarithmic_variable():
    basis = ChebyshevBasis(np.array([[1]]), np.array([0.7]), np.array([np.log(1e3) / 2]))
    positions = np.array([0, 0.3, 0.8, 1])

    def cross_ratio(a, b, c, d):
        return (a - c) * (b - d) / ((a - d) * (b - c))

    assert cross_ratio(*basis.warped(positions, 0)) == pytest.approx(cross_ratio(*1e3**positions))


@pytest.mark.parametrize(("layout", "rows", "columns"), [((2, 2), 0, 2), ((2, 5), 5, 2), ((3, 4), 12, 1)])
def test_a_grid_equals_its_points_also_after_packing(layout, rows, columns):
    rng = np.random.default_rng(0)
    form = Quotient(
        *(np.array([1.0, 1, -1]), np.array([2.0, 1e3, 1]), np.array([False, True, False])),
        degrees=np.indices((3, 2, 2)).reshape(3, -1).T,
        skews=rng.random(3),
        bends=np.array([0, 1.0, 0]),
        coefficients=random_complex(rng, 12, 2 + columns, columns),
        draws=random_complex(rng, 12, 2 + columns, 4),
        expansion=rng.standard_normal((rows, 2)),
        layout=np.array(layout),
        error=np.array("entrywise"),
        offset=np.array(0.0),
    )
    frequencies, designs = np.linspace(1, 2, 5), np.array([[1, -1], [30, 0.2], [1e3, 1]])
    expected = [form(frequencies, np.tile(design, (5, 1))) for design in designs]
    assert np.allclose(unpack(pack(form)).on_grid(frequencies, designs), expected)
    assert form.on_grid(frequencies, designs[:0]).shape == (0, 5, *layout)
    assert form.on_grid(frequencies[:0], designs).shape == (3, 0, *layout)
    assert (form.error_estimate(frequencies[:3], designs) > 0).all()


def test_positions_snap_to_listed_values_and_to_the_very_ends():
    space = DesignSpace.of([Variable(name="a", values=[1, 2, 10]), Variable(name="b", min=0.003, max=7)])
    designs = space.at(np.array([[0.2, 0], [0.6, 1], [0, 0.5]]))
    assert designs[:2].tolist() == [[2, 0.003], [10, 7]]
    assert designs[2, 1] == pytest.approx(np.sqrt(0.003 * 7))
    assert space.position(designs)[:, 0] == pytest.approx([1 / 9, 1, 0])


def test_failures_make_a_region_only_where_they_lie_together():
    positions = np.random.default_rng(0).random((120, 3))
    beyond, scattered = positions[:, 2] > 0.8, np.arange(120) % 8 == 0
    region = failing_region(positions[~beyond], positions[beyond])
    assert region.axes == [2]
    assert region.holds(np.array([[0, 0, 0.9], [0, 0, 0.7]])).tolist() == [True, False]
    assert failing_region(positions[~scattered], positions[scattered]) is None
