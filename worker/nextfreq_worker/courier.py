"""Getting results to the server. Each is on disk until it is acknowledged."""

import logging
import threading
import zipfile
from functools import partial
from pathlib import Path

from nextfreq import Client, Session, SessionInfo
from nextfreq.errors import Conflict, InvalidInput, NotFound, Unavailable
from nextfreq.patience import Patience, Stopped
from nextfreq.places import place_of
from nextfreq_worker.spool import Result, Spool

logger = logging.getLogger("nextfreq.worker")


class Courier:
    def __init__(self, client: Client, spool: Spool, patience: Patience) -> None:
        self._client, self._spool, self._patience = client, spool, patience
        self._passed_over: set[Path] = set()
        self._searching = threading.Lock()

    def keep(self, result: Result) -> Path | None:
        try:
            path = self._spool.keep(result)
        except OSError as error:
            logger.warning(
                "Cannot write to %s (%s); posting from memory.", self._spool.folder, error.strerror
            )
            return None
        self._passed_over.add(path)
        return path

    def deliver(self, session: Session, result: Result, path: Path | None) -> SessionInfo:
        """Raises InvalidInput if the server will never take it, and NotFound if the session is gone."""
        try:
            info = self._patience.call(partial(_post, session, result))
        except (InvalidInput, NotFound) as error:
            kept = f". The result is kept as {self._spool.set_aside(path)}" if path else ""
            raise type(error)(f"the server refused the result: {error}{kept}") from None
        except (Stopped, Unavailable):
            if path:
                logger.warning("A result waits in %s; the next worker to start will post it.", path.parent)
            raise
        if path and self._spool.discard(path):
            self._passed_over.discard(path)
        return info

    def deliver_waiting(self, session_id: str | None) -> None:
        """Post what earlier workers left behind. No job gets past this while another is at it."""
        with self._searching:
            self._deliver_waiting(session_id)

    def _deliver_waiting(self, session_id: str | None) -> None:
        for path in self._spool.waiting(session_id):
            if path in self._passed_over:
                continue
            self._passed_over.add(path)
            try:
                result = self._spool.read(path)
            except FileNotFoundError:
                continue
            except (OSError, LookupError, ValueError, EOFError, zipfile.BadZipFile):
                logger.warning("Cannot read %s; leaving it.", path)
                continue
            try:
                session = self._patience.call(partial(self._client.session, result.session_id))
                self.deliver(session, result, path)
            except NotFound:
                logger.warning("%s is for a session that this server does not have; leaving it.", path)
            except InvalidInput as error:
                logger.warning("%s: %s", path.name, error)
            else:
                place = place_of(result.solution.frequency, result.unit, result.solution.design)
                logger.info("Posted the waiting result for %s.", place)


def _post(session: Session, result: Result) -> SessionInfo:
    solution, stated = result.solution, result.solution.description
    tell = partial(
        session.tell,
        value=solution.value,
        frequency=solution.frequency,
        design=solution.design,
        worker=result.worker,
        parameter=stated.parameter,
        reference_impedance=stated.reference_impedance,
        own_impedances=stated.own_impedances,
        solver=result.solver,
        caveat=solution.caveat,
    )
    try:
        return tell(result.request_id)
    except (Conflict, NotFound):
        # Someone else answered, or the database is an older backup. The solve still counts.
        return tell(None)
