"""What users do today: sample evenly, then fit by scikit-rf's vector fitting or SciPy's AAA."""

import signal
import warnings
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
import skrf
from scipy.interpolate import AAA
from skrf.vectorFitting import VectorFitting

GROWTH = 1.2
MOST_SAMPLES = 2000


class OutOfTimeError(Exception):
    pass


@dataclass(frozen=True)
class EvenSweep:
    samples: int  # the fewest that reached tol, or else the most that were tried
    error: float  # the least of any fit so far


def fewest_even_samples(case, tol, seconds):
    """The search knows the true error, which a user does not. Counts grow by a fifth at a time."""
    found, count = EvenSweep(0, np.inf), 4
    with suppress(OutOfTimeError), _processor_time_limit(seconds), warnings.catch_warnings(action="ignore"):
        while found.error > tol and found.samples < min(len(case.grid), MOST_SAMPLES):
            chosen = np.unique(np.rint(np.linspace(0, len(case.grid) - 1, count)).astype(int))
            for fit in (_aaa, _vector_fit) if case.truth[0].size == 1 else (_vector_fit, _full_vector_fit):
                with suppress(np.linalg.LinAlgError, ValueError, IndexError):
                    error = case.errors(fit(case.grid[chosen], case.truth[chosen], tol)).max()
                    found = EvenSweep(len(chosen), min(found.error, float(error)))
            count = int(np.ceil(count * GROWTH))
    return found


def _aaa(frequencies, values, tol):
    """With the mirror images, which cost no solve."""
    s, first = np.unique(1j * np.append(frequencies, -frequencies) / frequencies[-1], return_index=True)
    fit = AAA(s, np.append(values, values.conj())[first], max_terms=200)
    return lambda points: fit(points / frequencies[-1])[:, None, None]


def _vector_fit(frequencies, values, tol):
    return _fitted(frequencies, values, lambda fit: fit.auto_fit(target_error=tol / 100, model_order_max=300))


def _full_vector_fit(frequencies, values, tol):
    """With as many poles as samples, since the automatic order often stops short."""
    spacing = "log" if frequencies[-1] > 10 * np.median(frequencies) else "lin"
    options = {"n_poles_real": 2, "n_poles_cmplx": min(len(frequencies) // 2, 100), "enforce_dc": False}
    return _fitted(frequencies, values, lambda fit: fit.vector_fit(init_pole_spacing=spacing, **options))


def _fitted(frequencies, values, run):
    count, p, m = values.shape
    square = np.zeros((count, max(p, m), max(p, m)), dtype=complex)
    size = np.abs(values).max()
    square[:, :p, :m] = values / size
    fit = VectorFitting(skrf.Network(f=frequencies, s=square, f_unit="Hz"))
    fit.max_iterations = 20
    run(fit)
    return lambda s: (
        size * np.moveaxis([[fit.get_model_response(i, j, s.imag) for j in range(m)] for i in range(p)], 2, 0)
    )


@contextmanager
def _processor_time_limit(seconds):
    def stop(*_):
        raise OutOfTimeError

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
