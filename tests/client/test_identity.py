"""Which Python functions count as one solver."""

import runpy
from functools import cache, partial

import numpy as np

from nextfreq.identity import identity_of
from tests.support.wire import two_port

SOURCE = """
Q, MESH, calls = 50.0, "/home/a/filter.msh", 0

def detuning(f):
    return f / 2 - 2 / f

def solve(f, order=2):
    global calls
    calls += 1
    print("/scratch/a/log", MESH)
    return 1 / (1 + 1j * Q * detuning(f))
"""


def test_code_and_numbers_count_and_places_do_not(tmp_path):
    def identity(old, new, name="solve"):
        file = tmp_path / f"copy{len(list(tmp_path.iterdir()))}.py"
        file.write_text(SOURCE.replace(old, new), newline="")
        return identity_of(runpy.run_path(str(file))[name])

    own = identity("", "")
    assert own is not None
    for same in [("/a/", "/b/"), ("\n", "\r\n"), ("+= 1", "+= 1  # count\n"), (", 0\n", ", 7\n")]:
        assert identity(*same) == own, same
    assert identity("solve", "run", name="run") == own
    for other in [("50.0", "60.0"), ("f / 2 -", "f / 2 +"), ("order=2", "order=3"), ("1 + 1j", "1 - 1j")]:
        assert identity(*other) not in (own, None), other


def test_closures_partials_and_objects():
    def made(q):
        return lambda f, loss=0: 1 / (loss + 1j * q * f)

    class Solver:
        def __call__(self, f):
            return f

    assert identity_of(made(1)) == identity_of(cache(made(1.0))) != identity_of(made(2))
    assert identity_of(partial(made(1), loss=1)) != identity_of(partial(made(1), loss=2))
    assert identity_of(Solver()) == identity_of(Solver().__call__) is not None
    assert identity_of(np.exp) is identity_of(eval("lambda f: f")) is None


def test_a_second_function_gets_a_finding_unless_it_is_said_to_be_the_same(client, name):
    def kinds():
        return [finding.kind for finding in session.refresh().findings]

    session = client.create(name, band=(0.5, 8))
    session.tell(None, two_port(3.0), frequency=3.0, solver="digest-of-a-worker")
    session.run(two_port)
    session.update(required_frequencies=[1.234])
    session.run(lambda f: two_port(f) + 0, same_solver=True)
    assert "different_solvers" not in kinds()
    session.update(required_frequencies=[1.789])
    session.run(lambda f: two_port(f) + 0, worker="second")
    assert "different_solvers" in kinds()
    assert "second (first in sample" in session.info.summary
