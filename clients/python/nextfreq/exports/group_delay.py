"""The group delay, -d(phase)/dw = -Re(H'(z) / H(z)), from the model's slope: no phase is unwrapped."""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.fitting.grids import chunks, on_axis
from nextfreq.response import Response
from nextfreq.units import radians_per_second, to_frequency

# The step of the central difference, as a share of the distance over which H changes: good to 8 digits.
STEP = 1e-4


def group_delay(model: Response, frequencies: Reals) -> Reals:
    """In seconds, as (n, outputs, inputs). NaN where an entry is 0 or infinite, and so has no phase."""
    frequencies, model = to_frequency(frequencies, model.info.unit), model.in_frequency()
    form, band = model.form, model.info.band
    poles, longest = form.poles(), np.abs(getattr(form, "delay", 0.0)).max()
    widest = (band.max - band.min) / (1 + longest * (band.max - band.min))
    delays = np.empty((len(frequencies), *form.shape))
    for part in chunks(len(frequencies), form.shape[0] * form.shape[1]):
        s = on_axis(frequencies[part])
        # A step across the axis is exact, where one along it would be rounded to the frequency's digits.
        step = STEP * np.abs(s[:, None] - poles).min(axis=1, initial=widest)
        with np.errstate(all="ignore"):
            delays[part] = ((form(s - step) - form(s + step)) / (2 * step[:, None, None] * form(s))).real
    return np.where(np.isfinite(delays), delays / radians_per_second(model.info.unit), np.nan)
