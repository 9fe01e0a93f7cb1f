"""Coupled resonators between two ports, whose poles are known at every design."""

import numpy as np

SETTINGS = {
    "band": (1.8, 2.2),
    "unit": "GHz",
    "parameter": "S",
    "variables": [
        {"name": "gap", "min": 0.1, "max": 0.3, "unit": "mm"},
        {"name": "length", "min": 9, "max": 11, "unit": "mm"},
    ],
}
KINDS = ("filter", "crossing", "sharp", "cables")


class MovingModes:
    """S = I - W' (j f - j M + loss + W W' / 2)^-1 W. `length` tunes a resonator, and `gap` the couplings."""

    def __init__(self, kind="filter", seed=0):
        rng, count = np.random.default_rng(seed), 4 if kind == "filter" else 2
        self.centres = 2 + rng.uniform(-0.01, 0.01, count) * (1 if kind == "filter" else 5)
        self.coupling = {"filter": 0.04, "sharp": 0.03}.get(kind, 0.01) * rng.uniform(0.8, 1.2, count - 1)
        rate = {"filter": 0.08, "sharp": 2e-4}.get(kind, 0.02)
        self.ports = np.zeros((count, 2))
        self.ports[[0, -1], [0, 1]] = np.sqrt(rate * rng.uniform(0.8, 1.2, 2))
        self.loss = rate / 20
        self.delays = rng.uniform(5, 10, 2) * (kind == "cables")

    def state(self, gap, length):
        couplings = np.diag(self.coupling * np.exp(-2 * (gap - 0.2)), 1)
        centres = np.diag([self.centres[0] * (10 / length) ** 0.3, *self.centres[1:]])
        damping = self.loss * np.eye(len(centres)) + self.ports @ self.ports.T / 2
        return 1j * (centres + couplings + couplings.T) - damping

    def poles(self, gap, length):
        """In the plane of s = i f."""
        return np.linalg.eigvals(self.state(gap, length))

    def __call__(self, frequency, gap, length):
        s, state = 1j * np.asarray(frequency)[..., None, None], self.state(gap, length)
        inner = np.eye(2) - self.ports.T @ np.linalg.inv(s * np.eye(len(state)) - state) @ self.ports
        return inner * np.exp(-s * (self.delays[:, None] + self.delays) / 2)
