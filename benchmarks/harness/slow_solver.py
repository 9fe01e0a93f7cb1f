"""A 2-port with eight resonances, whose solves take long enough for a fault to strike during one."""

import random
import time

import numpy as np

BAND = (1, 10)
_rng = np.random.default_rng(7)
_CENTRES, _QUALITIES = _rng.uniform(*BAND, 8), _rng.uniform(20, 200, 8)
_RESIDUES = _rng.standard_normal((8, 2, 2))


def response(frequency):
    s = 1j * np.asarray(frequency, dtype=float)[..., None]
    return np.tensordot(1 / (s * s + s * _CENTRES / _QUALITIES + _CENTRES**2), _RESIDUES, 1)


def solve(frequency):
    time.sleep(random.uniform(0.1, 1.0))
    return response(frequency)
