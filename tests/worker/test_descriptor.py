import pickle

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.sparse import csc_array

from nextfreq.errors import FileFormatError, SolverError
from nextfreq_worker.solvers.descriptor import DescriptorSystem
from tests.support.needs import data_file

rng = np.random.default_rng(0)
A, E, M = rng.normal(size=(3, 4, 4))
B, C, D = rng.normal(size=(4, 2)), rng.normal(size=(3, 4)), rng.normal(size=(3, 2))
WHOLE = rng.integers(1, 200, size=(4, 4)).astype(np.uint8)
EYE, Z, inv = np.eye(4), 0.7j, np.linalg.inv


def load(tmp_path, variables):
    savemat(tmp_path / "system.mat", variables)
    return DescriptorSystem.load(tmp_path / "system.mat")


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"E": csc_array(E), "A": A, "B": B, "C": C, "D": D}, C @ inv(Z * E - A) @ B + D),
        ({"a": WHOLE, "b": B}, B.T @ inv(Z * EYE - WHOLE) @ B),
        ({"A": A, "B": B[:, 0], "C": C, "D": 0, "E": []}, C @ inv(Z * EYE - A) @ B[:, :1]),
        ({"sys": {"A": A, "B": B, "C": C}}, C @ inv(Z * EYE - A) @ B),
        ({"M": M, "D": E, "K": A, "B": B, "C": C}, C @ inv(Z**2 * M + Z * E + A) @ B),
        ({"M": M, "E": E, "K": A, "B": B}, B.T @ inv(Z**2 * M + Z * E + A) @ B),
        ({"M": M, "K": A, "B": B}, B.T @ inv(Z**2 * M + A) @ B),
    ],
)
def test_each_way_of_saving_a_system(tmp_path, variables, expected):
    system = pickle.loads(pickle.dumps(load(tmp_path, variables)))
    assert system.shape == expected.shape
    np.testing.assert_allclose(system(Z), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"A": A, "x": 1}, "needs the matrices A and B.*'A, x'"),
        ({"A": A, "B": B.T}, "B is 2x4, but must be 4xm"),
        ({"A": A[:, :3], "B": B}, "A is 4x3"),
        ({"A": A, "B": B, "C": C, "D": 1.0}, "D is 1x1, but must be 3x2"),
        ({"A": A * np.nan, "B": B}, "A holds NaN"),
        ({"A": A, "B": "text"}, "B is not a numeric matrix"),
        ({"A": A, "M": M, "B": B}, "rename M to E"),
        ({"M": M, "C": E, "K": A, "B": B}, "damping or the output"),
    ],
)
def test_bad_variables_are_named(tmp_path, variables, cause):
    with pytest.raises(FileFormatError, match=cause):
        load(tmp_path, variables)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"MATLAB 7.3 MAT-file", "-v7"), (b"# Created by Octave", "-v7"), (b"", "damaged"), (None, "No such")],
)
def test_bad_files_are_named(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "system.mat").write_bytes(content)
    with pytest.raises(FileFormatError, match=cause):
        DescriptorSystem.load(tmp_path / "system.mat")


def test_a_pole_is_a_failed_solve(tmp_path):
    with pytest.raises(SolverError, match="singular at z = 0"):
        load(tmp_path, {"A": 0.0, "B": 1.0})(0j)


@pytest.mark.parametrize("name", ["CDplayer", "building", "iss", "pde", "tline"])
def test_benchmark_systems_give_their_published_magnitudes(name):
    path = data_file(f"systems/{name}.mat")
    published, system = loadmat(path, variable_names=["w", "mag"]), DescriptorSystem.load(path)
    for w, magnitudes in zip(published["w"][::20, 0], published["mag"][::20], strict=True):
        np.testing.assert_allclose(abs(system(1j * w)).T.ravel(), magnitudes, atol=1e-5 * magnitudes.max())


@pytest.mark.parametrize(
    ("name", "shape"),
    [("LF10", (1, 1)), ("MNA_1", (9, 9)), ("MNA_4", (4, 4)), ("MNA_5", (9, 9)), ("rail_1357", (6, 7))],
)
def test_other_benchmark_systems_solve(name, shape):
    value = DescriptorSystem.load(data_file(f"systems/{name}.mat"))(1e3j)
    assert value.shape == shape
    assert abs(value).max() > 0
