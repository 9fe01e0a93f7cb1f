"""What a test may need from the machine. Without it the test skips; with CI=true it fails."""

import importlib
import os
import shutil

import pytest

from benchmarks.harness import data
from benchmarks.harness.servers import POSTGRES


def lacking(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}")


def data_file(name):
    path = data.DATA / name
    if not path.exists():
        if name in data.converted_files():  # no CI can fetch these
            pytest.skip(f"needs the benchmark data file {name}, which is not published in this form")
        lacking(f"the benchmark data file {name} (run `{data.DOWNLOAD}`, or set NEXTFREQ_DATA)")
    return path


def data_names(*folders):
    """To parametrise a test. Unlike a listing of the folders, they are the same where the data is missing."""
    names = {source.file for source in data.manifest()} | data.converted_files()
    return sorted(name for name in names if name.partition("/")[0] in folders)


def case(name):
    """The file of one of the accuracy cases, such as "iss"."""
    return data_file(data.case_rows()[name]["file"])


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
