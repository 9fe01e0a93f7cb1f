"""The FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from nextfreq.errors import InvalidInput
from nextfreq_service import web
from nextfreq_service.api import (
    export_routes,
    model_routes,
    monitoring,
    problems,
    sample_routes,
    session_routes,
    work_routes,
)
from nextfreq_service.api.access import AccessMiddleware, is_loopback
from nextfreq_service.api.backend import Backend
from nextfreq_service.api.bodies import BodyMiddleware
from nextfreq_service.server.config import ServerConfig
from nextfreq_service.sessions import tokens
from nextfreq_service.sessions.planner import Planner
from nextfreq_service.store.database import Database
from nextfreq_service.store.migrate import open_database

ROUTES = (session_routes, work_routes, sample_routes, model_routes, export_routes, monitoring)
DESCRIPTION = """
A sweep is three calls: create a session, ask `next` for a frequency, and post H there to `samples`.
Repeat the last two while `status` is `running`, then `evaluate` or `export` the model.

Frequencies are in the session's `unit`. A value of H is `re` and `im`, nested `[output][input]`.
"""


def create_app(config: ServerConfig) -> FastAPI:
    """Opens and migrates the database."""
    database = open_database(config.database)
    needs_tokens = config.require_tokens or not is_loopback(config.host)
    _prepare_tokens(database, config, needs_tokens)
    metrics = monitoring.Metrics()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        backend = Backend(database, Planner(database, config.fit_processes, metrics.steps.observe))
        app.state.backend, app.state.metrics = backend, metrics
        metrics.watch(backend)
        yield
        backend.close()

    app: FastAPI = FastAPIOffline(
        title="nextfreq",
        version=version("nextfreq"),
        description=DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        responses=problems.RESPONSES,
        separate_input_output_schemas=False,
        swagger_ui_parameters={"validatorUrl": None},
    )
    problems.install(app)
    for module in ROUTES:
        app.include_router(module.router)
    web.install(app)
    hosts = [host.strip() for host in config.allow_host.split(",") if host.strip()]
    app.add_middleware(BodyMiddleware)
    app.add_middleware(AccessMiddleware, database=database, needs_tokens=needs_tokens, allowed_hosts=hosts)
    app.add_middleware(monitoring.MonitoringMiddleware, metrics=metrics)
    return app


def _prepare_tokens(database: Database, config: ServerConfig, needs_tokens: bool) -> None:
    if config.admin_token:
        tokens.adopt(database, config.admin_token.get_secret_value(), "admin")
    if config.worker_token:
        tokens.adopt(database, config.worker_token.get_secret_value(), "worker")
    if needs_tokens and not tokens.every(database):
        raise InvalidInput(
            f"serving on {config.host} this way needs tokens, and the database has none; "
            "run `nextfreq tokens create NAME --role admin`, or set NEXTFREQ_ADMIN_TOKEN"
        )
