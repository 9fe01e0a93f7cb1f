"""Stored samples in the session's time convention, which may be stated or corrected after they came.

A sample is stored as it was sent, and is taken to be in the session's convention. The exception is one from a
file whose format prescribes exp(+iwt): its stored reason says so, and a physics session reads its conjugate.
"""

import numpy as np
from sqlalchemy import Connection

from nextfreq.arrays import Complexes
from nextfreq_service.greedy.situation import Samples
from nextfreq_service.store import sample_rows
from nextfreq_service.store.sample_rows import SampleRow
from nextfreq_service.store.session_rows import SessionRow

IMPORTED = "imported"
IMPORTED_ENGINEERING = "imported_engineering"


def shown_reason(stored: str) -> str:
    return IMPORTED if stored == IMPORTED_ENGINEERING else stored


def live_samples(connection: Connection, session: SessionRow) -> Samples:
    frequencies, values, asked, reasons = sample_rows.live(connection, session.id, session.shape or (1, 1))
    is_engineering = reasons == IMPORTED_ENGINEERING
    if session.settings.is_physics:
        np.conjugate(values, out=values, where=is_engineering[:, None, None])
    return Samples(frequencies, values, asked, np.where(is_engineering, IMPORTED, reasons))


def value_of(sample: SampleRow, session: SessionRow) -> Complexes:
    value: Complexes = sample_rows.decode(sample.value, session.shape or (1, 1))[0]
    return value.conj() if session.settings.is_physics and sample.reason == IMPORTED_ENGINEERING else value
