"""Stored samples in the session's time convention, which may be stated or corrected after they came.

A sample is stored as it was sent, and is taken to be in the session's convention. The exception is one from a
file whose format prescribes exp(+iwt): it is marked as such, and a physics session reads its conjugate.
"""

import numpy as np
from sqlalchemy import Connection

from nextfreq.arrays import Complexes
from nextfreq_service.store import sample_rows
from nextfreq_service.store.sample_rows import Live, SampleRow
from nextfreq_service.store.session_rows import SessionRow


def live_samples(connection: Connection, session: SessionRow) -> Live:
    live = sample_rows.live(connection, session.id, session.shape or (1, 1), len(session.settings.variables))
    if session.settings.is_physics:
        np.conjugate(live.values, out=live.values, where=live.is_engineering[:, None, None])
    return live


def value_of(sample: SampleRow, session: SessionRow) -> Complexes:
    value: Complexes = sample_rows.decode(sample.value, session.shape or (1, 1))[0]
    return value.conj() if session.settings.is_physics and sample.is_engineering else value
