"""A non-reciprocal 2-port with known resonances, in GHz."""

import numpy as np

SETTINGS = {"band": (1, 3), "unit": "GHz", "parameter": "S", "reference_impedance": 50}
RESONANCES = {1.5: 40, 2.4: 5000}  # frequency: Q
NOISE = 1e-3
FREQUENCIES = np.union1d(np.linspace(1, 3, 161), np.linspace(2.399, 2.401, 20))
OUTLIER = 70


def device(frequency):
    f = np.asarray(frequency)[..., None, None]
    broad, sharp = (1 / (1 + 1j * q * (f / centre - centre / f)) for centre, q in RESONANCES.items())
    return (
        np.array([[-0.9, 0.01], [0.05, -0.5]])
        + broad * [[0.8, 0.1], [0.7, 0.3]]
        + sharp * [[0.5, 0.2], [0.6, 0.4]]
    )
