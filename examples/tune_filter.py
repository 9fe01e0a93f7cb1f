"""Tune a filter to a mask on the model, confirm the optimum with the solver, and estimate the yield."""

import numpy as np
from scipy.optimize import differential_evolution

import nextfreq

# The lengths of the two outer resonators and of the middle one, in mm.
RANGES = {"outer": (66.5, 68.5), "middle": (71.0, 73.0)}
# The mask: frequencies in GHz, and the most dB of S11 in the passband and of S21 outside it.
PASSBAND, MOST_REFLECTED = np.linspace(1.97, 2.03, 25), -15.0
STOPBAND, MOST_PASSED = np.array([1.85, 1.86, 2.14, 2.15]), -20.0
TOLERANCE_MM = 0.05  # the standard deviation of a length as built
BUILT = 2000


def solve(gigahertz, outer, middle):
    """A stand-in for your solver: S of three air lines between four coupling capacitors, in 50 ohms."""

    def capacitor(picofarads):
        return np.array([[1, 1 / (2j * np.pi * gigahertz * 1e-3 * picofarads * 50)], [0, 1]])

    def line(millimetres):
        travel = 2 * np.pi * gigahertz * millimetres / 299.792458 * (1j + 5e-4)
        return np.array([[np.cosh(travel), np.sinh(travel)], [np.sinh(travel), np.cosh(travel)]])

    half = [capacitor(0.47), line(outer), capacitor(0.117)]
    (a, b), (c, d) = np.linalg.multi_dot([*half, line(middle), *half[::-1]])
    return np.array([[a + b - c - d, 2], [2, -a + b - c + d]]) / (a + b + c + d)


def margin(response, outer, middle):
    """By how many dB each design meets the mask; below 0 it fails."""
    reflected = abs(response(PASSBAND, outer=outer, middle=middle)[..., 0, 0]).max(axis=-1)
    passed = abs(response(STOPBAND, outer=outer, middle=middle)[..., 1, 0]).max(axis=-1)
    return np.minimum(MOST_REFLECTED - 20 * np.log10(reflected), MOST_PASSED - 20 * np.log10(passed))


def main():
    with nextfreq.local_server() as client:
        session = client.create(band=(1.85, 2.15), unit="GHz", parameter="S", variables=RANGES)
        model = session.run(solve)
        print(model.info.summary)

        # The search tries thousands of designs, and costs no solve.
        best = differential_evolution(
            lambda x: -margin(model, *x), list(RANGES.values()), vectorized=True, updating="deferred", rng=0
        )
        outer, middle = best.x.round(3).tolist()
        print(f"Best: outer = {outer} mm, middle = {middle} mm, with a margin of {-best.fun:.2f} dB")

        before = model.info.sample_count
        session.require(outer=outer, middle=middle)
        model = session.run(solve)
        solves = model.info.sample_count - before
        print(f"After {solves} more solves to check it, the margin is {margin(model, outer, middle):.2f} dB")

    built = np.random.default_rng(0).normal([outer, middle], TOLERANCE_MM, (BUILT, 2))
    print(f"Yield at {TOLERANCE_MM} mm rms: {np.mean(margin(model, *built.T) >= 0):.1%} of {BUILT} filters")


if __name__ == "__main__":
    main()
