"""What a test may need from the machine. Without it the test skips; with CI=true it fails."""

import importlib
import os
import shutil

import pytest

from benchmarks.harness.data import DATA
from benchmarks.harness.servers import POSTGRES


def lacking(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}")


def data_file(name):
    path = DATA / name
    if not path.exists():
        lacking(f"the benchmark data file {name} (set NEXTFREQ_DATA)")
    return path


def program(name):
    return shutil.which(name) or lacking(f"the program {name}")


def module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        lacking(f"the Python package {name}")


def postgres():
    psycopg = module("psycopg")
    try:
        psycopg.connect(POSTGRES, connect_timeout=3).close()
    except psycopg.OperationalError:
        lacking("a PostgreSQL server where it may create databases (set NEXTFREQ_TEST_POSTGRES)")
