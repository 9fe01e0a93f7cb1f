"""The dashboard, and the report that holds the same plots in one file."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fastapi import FastAPI


def install(app: "FastAPI") -> None:
    """Add the dashboard's routes. They are imported here so that a report needs no web framework."""
    from nextfreq_service.web import pages, routes

    app.include_router(routes.router)
    app.include_router(pages.router)
