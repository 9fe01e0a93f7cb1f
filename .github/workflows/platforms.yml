# The demo, and the tests that need no POSIX signal, on each system. `.ci/run` has the full checks.
name: platforms

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  portable:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: pip install -e ".[dev]"
      - name: Demo
        run: nextfreq demo --output demo-output
        timeout-minutes: 5 # a hang must not take the whole job's time
      - run: mypy --strict
      - name: Portable tests
        shell: bash
        # Without CI=true, a test that lacks PostgreSQL, the benchmark data or a program skips.
        run: >-
          CI=false pytest -n auto tests/api tests/client tests/exports tests/greedy tests/readers tests/store
          tests/lab/test_visa.py tests/worker/test_courier.py tests/worker/test_descriptor.py
          tests/worker/test_run.py
