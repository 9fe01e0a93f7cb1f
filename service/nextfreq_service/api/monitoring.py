"""Health, Prometheus metrics and the request log."""

import logging
import time
from collections.abc import Iterator
from typing import Literal

from fastapi import APIRouter, Request, Response
from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nextfreq.schemas.fields import Output
from nextfreq.schemas.records import Identity
from nextfreq_service.api.access import READER, Caller
from nextfreq_service.api.backend import Backend, UseBackend
from nextfreq_service.sessions import reading
from nextfreq_service.store.database import Database

logger = logging.getLogger("nextfreq_service.requests")
router = APIRouter(tags=["server"])


class Health(Output):
    status: Literal["ok"] = "ok"


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.requests = Histogram(
            "nextfreq_http_request_seconds", "Time to answer.", ["route", "status"], registry=self.registry
        )
        self.steps = Histogram(
            "nextfreq_step_seconds",
            "Time to fit, estimate and choose.",
            registry=self.registry,
            buckets=(0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100),
        )

    def watch(self, backend: Backend) -> None:
        self.registry.register(_SessionTotals(backend))


class _SessionTotals(Collector):
    def __init__(self, backend: Backend) -> None:
        self.backend = backend

    def collect(self) -> Iterator[GaugeMetricFamily]:
        sessions = GaugeMetricFamily("nextfreq_sessions", "Sessions in the database.", labels=["status"])
        samples = GaugeMetricFamily(
            "nextfreq_samples", "Samples, by their session's status.", labels=["status"]
        )
        for status, session_count, sample_count in reading.totals_by_status(self.backend.database):
            sessions.add_metric([status], session_count)
            samples.add_metric([status], sample_count)
        yield from (sessions, samples)
        yield GaugeMetricFamily(
            "nextfreq_waiting_fits", "Fits queued on this server.", self.backend.planner.waiting
        )


class MonitoringMiddleware:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self.app, self.metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        started, status = time.perf_counter(), 499  # the usual code for a caller that hung up

        async def noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self.app(scope, receive, noting_status)
        except Exception:
            status = 500
            raise
        finally:
            seconds = time.perf_counter() - started
            # The route's name, never the path: labels must not grow with what callers send.
            self.metrics.requests.labels(getattr(scope.get("route"), "name", "other"), status).observe(
                seconds
            )
            is_polling = status < 400 and (
                scope["method"] == "GET" or scope["path"].endswith(("/next", "/heartbeat"))
            )
            facts = {
                "method": scope["method"],
                "path": scope["path"][:300],
                "status": status,
                "ms": round(seconds * 1e3, 1),
            }
            logger.log(logging.DEBUG if is_polling else logging.INFO, "request", extra=facts)


@router.get("/healthz")
async def health(backend: UseBackend) -> Health:
    """200 once the database answers."""
    await backend.call(Database.check)
    return Health()


@router.get(
    "/metrics",
    dependencies=[READER],
    response_class=Response,
    responses={200: {"content": {"text/plain": {}}}},
)
def metrics(request: Request) -> Response:
    return Response(
        generate_latest(request.app.state.metrics.registry), media_type="text/plain; version=0.0.4"
    )


@router.get("/v1/whoami")
async def whoami(caller: Caller) -> Identity:
    return caller
