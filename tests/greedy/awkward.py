"""Responses that are hard on a sweep. Each is a solver, frequency -> H, and stands for a kind."""

import numpy as np

from nextfreq.errors import SolverError


def matched_line(f):
    """Band (1, 8) GHz, error="entrywise", default floor."""
    return np.exp(-2j * np.pi * f * 0.4) * np.array([[0, 1], [1, 0]])


def ports_1e9_apart(f):
    """Band (1, 8) GHz, error="entrywise", default floor."""

    def r(f0, q):
        return 1 / (1 + 1j * q * (f / f0 - f0 / f))

    x = 30 * r(3, 30) * np.exp(-2j * f)
    return np.array(
        [[1e6 * np.exp(-3j * f) * r(3, 30), x], [x, 1e-3 * (r(6.3, 200) + r(1.7, 80) * np.exp(-5j * f))]]
    )


def sign_flips_in_a_window(f):
    """Band (9, 11) GHz. A port mode has the other sign in 4% of the band."""
    t = 0.9 / (1 + 25j * (f / 10 - 10 / f))
    u = -t if 10.02 < f < 10.1 else t
    return np.array([[t - 1, u], [u, t - 1]])


def gaussian_line(f):
    """Band (1, 10) Hz. A real-valued peak, above tol over 6% of the band."""
    return 1 + 3 * np.exp(-(((f - 5.59) / 0.1) ** 2))


def magnitude_six_decimals(f):
    """Band (4, 8) GHz. |S21| of one notch with Q = 1e3, printed with 6 decimals."""
    return round(abs(1 - (1 / 1.3) / (1 + 2e3j * (f / 6.135 - 1))), 6)


def magnitude_six_decimals_high_q(f):
    """Band (4, 8) GHz. As above with Q = 1e5."""
    return round(abs(1 - (1 / 1.3) / (1 + 2e5j * (f / 6.135 - 1))), 6)


def magnitude_q(f):
    """Band (7, 7.5) GHz; then model.resonances(). One notch with Q = 4000, magnitude only."""
    return abs(1 - (4 / 4.4) / (1 + 8e3j * (f / 7.3127 - 1)))


def low_frequency_breakdown(f):
    """Band (1e-4, 40) GHz. A spiral inductor whose solver error is 0.1 at 100 kHz, and falls as 1/f^2."""
    s = 2j * np.pi * f * 1e9
    z = 1 / (1 / (1.8 + 0.9 * np.sqrt(2j * f) + s * 1.1e-9) + s * 12e-15)
    y = s * 90e-15 * (1 + s * 12e-12) / (1 + s * 48e-12)
    ym = 50 * np.array([[y + 1 / z, -1 / z], [-1 / z, 1.2 * y + 1 / z]])
    rng = np.random.default_rng(int(f * 1e12))
    noise = rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2))
    return np.linalg.solve(np.eye(2) + ym, np.eye(2) - ym) + 1e-9 / f**2 * noise


def fails_below_half_a_gigahertz(f):
    """Band (0.01, 40) GHz. The solver fails in the lowest 1.2% of the band."""
    if f <= 0.5:
        raise SolverError("no convergence")
    z = 1.8 + 0.9 * np.sqrt(2j * f) + 6.9j * f
    return np.array([[z, 100], [100, z]]) / (z + 100)


def waveguide_cut_off(f):
    """Band (5, 12) GHz. 50 mm of lossless WR-90."""
    return np.exp(-2 * np.pi / 0.2998 * np.sqrt(6.557**2 - f * f + 0j) * 0.05)


def tabulated_permittivity(f):
    """Band (1, 20) GHz. A 40-ohm line whose permittivity is interpolated linearly in a table."""
    knots = np.linspace(1, 20, 6)
    table = 4.3 - 0.25 * np.log10(knots) + 0.02 * np.random.default_rng(1).normal(size=6)
    g = (0.01 + 1j) * 2 * np.pi * f / 0.2998 * np.sqrt(np.interp(f, knots, table)) * 0.02
    r = (0.8 - 1.25) * np.sinh(g)
    return np.array([[r, 2], [2, r]]) / (2 * np.cosh(g) + 2.05 * np.sinh(g))


def solver_rounds_its_frequency(f):
    """Band (5e9 - 5e4, 5e9 + 5e4) Hz. The solver keeps 8 digits of the frequency, and does not say so."""
    f = float(f"{f:.7e}")
    return (
        0.03
        * np.exp(-2j * np.pi * f * 60e-9 + 1j)
        * (1 - (8 / 11) * np.exp(0.25j) / (1 + 1.6e6j * (f / 5.000007e9 - 1)))
    )


def fails_in_mid_band(f):
    """Band (1, 10) Hz."""
    if 4 < f < 7.5:
        raise SolverError("no convergence")
    return 1 / (1 + 1j * f / 3) + 1 / (4 - f * f + 0.3j * f)


def small_field(f):
    """Band (1, 10) Hz. Fields in V/m or displacements in metres are often this small."""
    return 1e-13 * np.exp(-1.5j * f) / (1 + 60j * (f / 4 - 4 / f))


def nine_noisy_ports(f, rng):
    """Import 401 even points of (1, 10) Hz, with tol=3e-3, error="entrywise", floor=1e-5."""
    clean = (1 + 1 / (1 + 1j * f / 7) + 1 / (9 - f * f + 1j * f)) * (0.99 * np.eye(9) + 0.01)
    return clean + 1e-4 * (rng.normal(size=(9, 9)) + 1j * rng.normal(size=(9, 9))) / 2**0.5


def one_bad_reading(f, rng, number):
    """Band (1, 10) Hz, tol=1e-2, noise=1.2e-3. `number` counts the readings."""
    clean = 1 / (1 + 1j * f / 3) + 1 / (4 - f * f + 0.3j * f) + 1 / (40 - f * f + 0.2j * f)
    return clean * (1 + 1e-3 * complex(*rng.normal(size=2)) / 2**0.5) * (1.5 if number == 6 else 1)
