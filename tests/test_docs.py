"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.harness.servers import Server, clean_environment
from tests.support import needs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^<!-- run -->\n+```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
DOCUMENTED_URL = "http://127.0.0.1:8000"
PROGRAMS = ("curl", "jq", "ngspice", "octave")

# Runs a page in one process, so that its Python blocks share their names.
RUNNER = """
import subprocess
names = {{"__name__": "__main__"}}
for language, code in {blocks!r}:
    print(code, flush=True)
    if language == "python":
        exec(code, names)
    else:
        subprocess.run(["bash", "-e", "-o", "pipefail", "-c", code], check=True)
"""


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    text = page.read_text("utf-8")
    for program in ("bash", *(name for name in PROGRAMS if name in text)):
        needs.program(program)
    folder = tmp_path / "user"
    for part in ("examples", "clients/matlab"):
        shutil.copytree(ROOT / part, folder / part)
    with Server(tmp_path / "server.db", "--fit-processes", "0") as server:
        blocks = [
            (language, code.replace(DOCUMENTED_URL, server.url)) for language, code in EXAMPLE.findall(text)
        ]
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        with (tmp_path / "output").open("w") as output:
            done = subprocess.run(
                [sys.executable, "-c", RUNNER.format(blocks=blocks)],
                cwd=folder,
                env=clean_environment(PATH=path, NEXTFREQ_SERVER=server.url, XDG_STATE_HOME=str(tmp_path)),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                timeout=240,
            )
    assert done.returncode == 0, (tmp_path / "output").read_text()[-4000:]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
