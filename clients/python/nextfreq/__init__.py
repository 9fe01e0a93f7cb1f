"""Adaptive frequency sweeps for slow solvers and instruments.

>>> model = nextfreq.sweep(solve, band=(1.8, 2.2), unit="GHz")
>>> model(numpy.linspace(1.8, 2.2, 1001))
"""

from nextfreq.client import Client
from nextfreq.designs.model import DesignModel
from nextfreq.errors import (
    Conflict,
    ExportError,
    FileFormatError,
    Forbidden,
    InvalidInput,
    NextfreqError,
    NotFound,
    NotReady,
    ServerEnded,
    SolverError,
    SolverTimeout,
    TooLarge,
    Unauthorized,
    Unavailable,
)
from nextfreq.local import local_server, sweep
from nextfreq.model import Model
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.work import Request
from nextfreq.session import Session
from nextfreq.sweep_data import SweepData

__all__ = [
    "Client",
    "Conflict",
    "DesignModel",
    "ExportError",
    "FileFormatError",
    "Forbidden",
    "InvalidInput",
    "Model",
    "NextfreqError",
    "NotFound",
    "NotReady",
    "Request",
    "ServerEnded",
    "Session",
    "SessionInfo",
    "SolverError",
    "SolverTimeout",
    "SweepData",
    "TooLarge",
    "Unauthorized",
    "Unavailable",
    "local_server",
    "sweep",
]
