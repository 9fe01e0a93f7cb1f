"""Taking samples in, whole batches or nothing, and retracting wrong ones."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sqlalchemy import Connection

from nextfreq.arrays import Complexes
from nextfreq.errors import Conflict, InvalidInput, NotFound
from nextfreq.schemas.records import SessionInfo
from nextfreq.sweep_data import Description, SweepData
from nextfreq.units import ROUND_OFF
from nextfreq_service.sessions import checks, imports, origins
from nextfreq_service.sessions.checks import ECHO_SHARE
from nextfreq_service.sessions.describe import describe
from nextfreq_service.sessions.leases import known_request
from nextfreq_service.sessions.lifecycle import call_for_step, forget_fit
from nextfreq_service.sessions.sample_designs import SampleDesigns
from nextfreq_service.store import event_rows, request_rows, sample_rows, session_rows
from nextfreq_service.store.database import Database
from nextfreq_service.store.request_rows import RequestRow
from nextfreq_service.store.sample_rows import Fingerprint, SampleRow
from nextfreq_service.store.session_rows import Place, SessionRow

IMPORTED = "imported"
UNDESCRIBED = Description()


@dataclass(frozen=True, eq=False)
class Delivery:
    value: Complexes
    request_id: str | None = None
    frequency: float | None = None
    exact_frequency: bool = False
    description: Description = UNDESCRIBED
    design: Mapping[str, float] | None = None


@dataclass(frozen=True)
class Sender:
    worker: str | None = None
    solver: str | None = None
    caveat: str | None = None


def add_samples(
    database: Database, key: str, deliveries: Sequence[Delivery], sender: Sender | None
) -> tuple[SessionInfo, bool]:
    """The session, and whether it had ended, so that the samples put its verdict to the test."""
    with _intake(database, key, sender or Sender()) as intake:
        session = intake.session
        had_ended = session.stop_reason is not None
        for index, delivery in enumerate(deliveries):
            intake.take(delivery, f"samples[{index}]")
        for sample in intake.store():
            event_rows.record(
                intake.connection,
                session,
                "sample",
                sample.reason,
                frequency=sample.frequency,
                design=sample.design,
                worker=sample.worker,
            )
    return describe(session), had_ended


def import_sweep(database: Database, key: str, sweep: SweepData, source: str) -> SessionInfo:
    with _intake(database, key, Sender(), importing=True, is_engineering=sweep.is_engineering) as intake:
        session = intake.session
        sweep = sweep.in_unit(session.settings.unit)
        imports.check_sweep(session, sweep, source)
        imports.adopt_description(session, sweep.description, source)
        designs = imports.checked_designs(session, sweep, source).tolist()
        for frequency, design, value in zip(sweep.frequencies.tolist(), designs, sweep.values, strict=True):
            intake.take_unrequested(Place(frequency, tuple(design)), value, IMPORTED, exact=True)
        if added := intake.store():
            event_rows.record(intake.connection, session, IMPORTED, f"{len(added)} samples from {source}")
    return describe(session)


def retract(database: Database, key: str, number: int, reason: str) -> SessionInfo:
    with database.write() as connection:
        session = session_rows.find(connection, key, lock=True)
        if not 1 <= number <= session.last_number:
            raise NotFound(f"this session has no sample {number}; it has {session.last_number}")
        (sample,) = sample_rows.page(connection, session.id, 1, number - 1, with_values=False)
        if sample.retracted:
            return describe(session)
        sample_rows.retract(connection, session.id, number)
        origins.recount(connection, session)
        forget_fit(connection, session)
        session.sample_count -= 1
        session.solve_count -= sample.reason != IMPORTED
        _count_designs(connection, session)
        call_for_step(session)
        message = f"Sample {number}: {reason}" if reason else f"Sample {number}"
        event_rows.record(
            connection, session, "retracted", message, frequency=sample.frequency, design=sample.design
        )
        session_rows.save(connection, session)
        return describe(session)


class _Intake:
    """One batch on its way in. It tells new samples from repeated ones, also within the batch."""

    def __init__(
        self,
        connection: Connection,
        session: SessionRow,
        sender: Sender,
        importing: bool,
        is_engineering: bool,
    ) -> None:
        self.connection, self.session, self.sender = connection, session, sender
        self.importing, self.is_engineering = importing, is_engineering
        self.designs = SampleDesigns(connection, session)
        self.new: list[SampleRow] = []
        self.answered: dict[str, RequestRow] = {}
        self.answers: dict[str, list[Fingerprint]] = {}

    @cached_property
    def open_requests(self) -> list[RequestRow]:
        return request_rows.unanswered(self.connection, self.session.id)

    @cached_property
    def frequencies_by_digest(self) -> defaultdict[str, list[float]]:
        """Sorted. A file must not undo a retraction; posting the one sample again may."""
        known = defaultdict(list)
        stored = sample_rows.fingerprints(self.connection, self.session.id)
        for sample in sorted(stored + [Fingerprint(new.frequency, new.digest, False) for new in self.new]):
            if self.importing or not sample.retracted:
                known[sample.digest].append(sample.frequency)
        return known

    def take(self, delivery: Delivery, field: str) -> None:
        value = checks.shaped(delivery.value, self.session.shape, field)
        checks.check_finite(value, field)
        if delivery.description != UNDESCRIBED:
            imports.adopt_description(self.session, delivery.description, field)
        frequency, exact = delivery.frequency, delivery.exact_frequency
        if delivery.request_id is None:
            assert frequency is not None
            self._check_in_band(frequency, field)
            design = self.designs.of_unrequested(delivery.design, exact, f"{field}.design")
            self.take_unrequested(Place(frequency, design), value, "given", exact)
            return
        request = self.answered.get(delivery.request_id) or known_request(
            self.connection, self.session, delivery.request_id, f"{field}.request_id"
        )
        if frequency is None or (not exact and checks.is_echo(frequency, request.frequency)):
            frequency = request.frequency
        # The band may have been narrowed while this was being solved.
        if abs(frequency - request.frequency) > ECHO_SHARE * request.frequency:
            self._check_in_band(frequency, field)
        design = self.designs.of_answer(delivery.design, request.design, exact, f"{field}.design")
        self._answer(request, Place(frequency, design), value, field)

    def take_unrequested(self, place: Place, value: Complexes, reason: str, exact: bool) -> None:
        band, (frequency, design) = self.session.settings.span, place
        slack = 0 if exact else ECHO_SHARE * (band.max - band.min)

        def stands_for(other: float) -> bool:
            gap = abs(frequency - other)
            return gap <= ROUND_OFF * other or (gap < slack and checks.is_echo(frequency, other))

        content, digest = sample_rows.encode(value, design)
        same_value = self.frequencies_by_digest[digest]
        index = bisect_left(same_value, frequency)
        if any(map(stands_for, same_value[max(index - 1, 0) : index + 1] if exact else same_value)):
            return
        waiting = (r for r in self.open_requests if r.design == design and r.id not in self.answered)
        request = next((request for request in waiting if stands_for(request.frequency)), None)
        if request is not None:
            frequency = request.frequency
            reason = reason if self.importing else request.reason
        self._append(Place(frequency, design), value, content, digest, request, reason)

    def store(self) -> list[SampleRow]:
        session = self.session
        if self.new:
            sample_rows.add(self.connection, self.new)
            request_rows.save(self.connection, self.answered.values())
            solved = {Place(request.frequency, request.design) for request in self.answered.values()}
            session.all_set_aside = [place for place in session.all_set_aside if place not in solved]
            session.failure_streak = 0
            _count_designs(self.connection, session)
            origins.note(session, self.new)
            self._withdraw_past_room()
            call_for_step(session)
        session_rows.save(self.connection, session)
        return self.new

    def _withdraw_past_room(self) -> None:
        """Samples that nobody asked for, or the size of the first, may leave no room for open requests."""
        if (room := checks.room(self.session)) < self.session.demand:
            still_open = request_rows.still_open(self.connection, self.session.id)
            surplus = sorted(still_open, key=lambda request: request.state != "leased")[room:]
            for request in surplus:
                request.state = "withdrawn"
            request_rows.save(self.connection, surplus)

    def _answer(self, request: RequestRow, place: Place, value: Complexes, field: str) -> None:
        content, digest = sample_rows.encode(value, place.design)
        if request.state == "answered":
            if request.id not in self.answers:
                self.answers[request.id] = sample_rows.fingerprints(
                    self.connection, self.session.id, request.id
                )
            answers = self.answers[request.id]
            if any((answer.frequency, answer.digest) == (place.frequency, digest) for answer in answers):
                return
            # Each worker that lost the lease may still deliver a solve of its own.
            if sum(not answer.retracted for answer in answers) > request.takeovers:
                raise Conflict(
                    f"{field}.request_id: {request.id!r} was answered with a different value; "
                    "retract that sample first, or post this one with its frequency "
                    f"{'and design ' if place.design else ''}alone"
                )
        self._append(place, value, content, digest, request, request.reason)

    def _append(
        self,
        place: Place,
        value: Complexes,
        content: bytes,
        digest: str,
        request: RequestRow | None,
        reason: str,
    ) -> None:
        session, frequency = self.session, place.frequency
        session.outputs, session.inputs = value.shape
        checks.check_room(session)
        session.last_number += 1
        session.sample_count += 1
        session.solve_count += not self.importing
        if request is not None:
            request.state, request.expires_at, request.touched_at = "answered", None, session.now
            self.answered[request.id] = request
            self.answers.setdefault(request.id, []).append(Fingerprint(frequency, digest, False))
        if "frequencies_by_digest" in vars(self):
            insort(self.frequencies_by_digest[digest], frequency)
        self.new.append(
            SampleRow(
                session_id=session.id,
                number=session.last_number,
                frequency=frequency,
                asked=None if request is None else request.frequency,
                request_id=None if request is None else request.id,
                reason=reason,
                worker=self.sender.worker or (None if request is None else request.worker),
                retracted=False,
                received_at=session.now,
                digest=digest,
                value=content,
                solver=self.sender.solver,
                caveat=self.sender.caveat,
                design=place.design,
                is_engineering=self.is_engineering,
            )
        )

    def _check_in_band(self, frequency: float, field: str) -> None:
        band, unit = self.session.settings.span, self.session.settings.unit
        if not checks.in_reach(np.array(frequency), band, unit):
            raise InvalidInput(
                f"{field}.frequency: {frequency:g} lies outside the band, "
                f"{band.min:g} to {band.max:g} {unit}; give it in {unit}"
            )


def _count_designs(connection: Connection, session: SessionRow) -> None:
    if session.settings.variables:
        session.design_count = sample_rows.design_count(connection, session.id)


@contextmanager
def _intake(
    database: Database, key: str, sender: Sender, importing: bool = False, is_engineering: bool = False
) -> Iterator[_Intake]:
    with database.write() as connection:
        yield _Intake(
            connection, session_rows.find(connection, key, lock=True), sender, importing, is_engineering
        )
