"""What the routes share: the database, the planner, and waiting briefly for a step."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Concatenate, ParamSpec, TypeVar

from fastapi import Depends, Path, Request

from nextfreq.schemas.records import SessionInfo
from nextfreq_service.sessions import reading
from nextfreq_service.sessions.planner import Planner
from nextfreq_service.store.database import Database

# MATLAB gives up on a call after 5 s.
LONGEST_WAIT_SECONDS = 1.8
# How often to look for the result of a step that another replica is taking.
POLL_SECONDS = 0.05

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Backend:
    database: Database
    planner: Planner
    # Apart, so that a sample never queues behind polling workers, exports or imports.
    _intake: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(6, "intake"))
    _quick: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(4, "call"))
    _heavy: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(2, "heavy"))

    async def call(
        self,
        use_case: Callable[Concatenate[Database, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """Run a use case off the event loop."""
        work = partial(use_case, self.database, *args, **kwargs)
        return await asyncio.get_running_loop().run_in_executor(self._quick, work)

    async def take_in(self, work: Callable[[], Result]) -> Result:
        """Run work that stores a solve."""
        return await asyncio.get_running_loop().run_in_executor(self._intake, work)

    async def compute(self, work: Callable[[], Result]) -> Result:
        """Run work that may take seconds or much memory."""
        return await asyncio.get_running_loop().run_in_executor(self._heavy, work)

    def start_step(self, session: SessionInfo) -> SessionInfo:
        if session.fitting:
            self.planner.request(session.id)
        return session

    async def await_step(self, session_id: str, deadline: float) -> bool:
        """False once `deadline` (monotonic) has passed."""
        try:
            async with asyncio.timeout(deadline - time.monotonic()):
                if not await asyncio.wrap_future(self.planner.request(session_id)):
                    await asyncio.sleep(POLL_SECONDS)
        except TimeoutError:
            return False
        return time.monotonic() < deadline

    async def settled(self, session: SessionInfo) -> SessionInfo:
        """The session after its due step, or as it is if that takes too long."""
        deadline = time.monotonic() + LONGEST_WAIT_SECONDS
        while session.fitting and await self.await_step(session.id, deadline):
            session = await self.call(reading.session, session.id)
        return session

    async def current(self, key: str) -> SessionInfo:
        return await self.settled(await self.call(reading.session, key))

    def close(self) -> None:
        self.planner.close()
        self._intake.shutdown()
        self._quick.shutdown()
        self._heavy.shutdown(cancel_futures=True)
        self.database.close()


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


UseBackend = Annotated[Backend, Depends(_backend)]
SessionKey = Annotated[str, Path(alias="id", description="The session's id or name.")]
