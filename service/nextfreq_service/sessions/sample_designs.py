"""The design at which a posted sample is stored."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from sqlalchemy import Connection

from nextfreq.arrays import Reals
from nextfreq.errors import InvalidInput
from nextfreq.schemas.variables import DesignRow, design_row
from nextfreq_service.sessions import checks
from nextfreq_service.store import request_rows
from nextfreq_service.store.session_rows import SessionRow


class SampleDesigns:
    """For one batch. A rounded echo of a design that was asked for stands for it, and is no second design."""

    def __init__(self, connection: Connection, session: SessionRow) -> None:
        self._connection, self._session, self._variables = connection, session, session.settings.variables

    def of_answer(
        self, given: Mapping[str, float] | None, asked: DesignRow, exact: bool, field: str
    ) -> DesignRow:
        if not given:
            return asked
        design = []
        for axis, value in enumerate(design_row(self._variables, given, field)):
            design.append(asked[axis] if not exact and checks.is_echo(value, asked[axis]) else value)
            # The range may have been narrowed while this was being solved.
            if abs(value - asked[axis]) > checks.ECHO_SHARE * abs(asked[axis]):
                self._check_in_range(axis, value, field)
        return tuple(design)

    def of_unrequested(self, given: Mapping[str, float] | None, exact: bool, field: str) -> DesignRow:
        design = design_row(self._variables, given, field)
        for axis, value in enumerate(design):
            self._check_in_range(axis, value, field)
        if exact or not design:
            return design
        slack = [checks.ECHO_SHARE * (variable.high - variable.low) for variable in self._variables]
        near = self._asked[(np.abs(self._asked - design) <= slack).all(axis=1)]
        echoed = [tuple(other) for other in near.tolist() if all(map(checks.is_echo, design, other))]
        return echoed[0] if echoed and design not in echoed else design

    @cached_property
    def _asked(self) -> Reals:
        designs = request_rows.designs(self._connection, self._session.id)
        return np.array(designs, float).reshape(-1, len(self._variables))

    def _check_in_range(self, axis: int, value: float, field: str) -> None:
        variable = self._variables[axis]
        if not checks.in_range(np.array(value), variable):
            raise InvalidInput(
                f"{field}.{variable.name}: {value:g} lies outside {variable.extent}; "
                "check its unit, or widen the range"
            )
