"""What a test may need from the machine. Without it the test skips; with CI=true it fails."""

import importlib
import os
import shutil

import pytest

from benchmarks.harness.data import DATA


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
