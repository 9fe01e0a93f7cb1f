"""The download of the benchmark data, from a local server, and the tests' behaviour without the data."""

import hashlib
import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from benchmarks import download
from benchmarks.harness import data
from tests.support import needs


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server with the publishers' layout. `run` downloads from it into `folder`."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    root, folder, asked = tmp_path / "published", tmp_path / "data", []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    def publish(source, content):
        file = root / source.repository / source.commit / source.path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
        return file

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=root)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        options = ["--host", f"http://127.0.0.1:{server.server_port}", "--to", str(folder)]
        run = partial(download.main, options)
        yield SimpleNamespace(publish=publish, run=run, folder=folder, asked=asked, server=server)
        server.shutdown()


@pytest.fixture
def made_up(mirror, monkeypatch):
    """Three published files, each of which holds its own name."""
    sources = [
        data.Source(
            f"a/{n}", hashlib.sha256(n.encode()).hexdigest(), len(n), "o/r", "c", f"L=4 #+/{n}", "MIT"
        )
        for n in ("one", "two", "three")
    ]
    monkeypatch.setattr(data, "manifest", lambda: sources)
    return [mirror.publish(source, source.file[2:].encode()) for source in sources]


def downloaded(mirror):
    return {file.name: file.read_text() for file in mirror.folder.glob("a/*")}


def test_a_wrong_or_missing_file_is_left_out_and_a_second_run_fetches_only_those(mirror, made_up, capsys):
    made_up[0].write_text("eno")
    made_up[1].unlink()
    assert mirror.run() == 1
    assert downloaded(mirror) == {"three": "three"}
    printed = capsys.readouterr()
    assert "1 of 3 files" in printed.out
    assert "does not have the manifest's checksum" in printed.err
    assert "answered 404" in printed.err
    for file in made_up:
        file.write_text(file.name)
    mirror.asked.clear()
    assert mirror.run() == 0
    assert downloaded(mirror) == {name: name for name in ("one", "two", "three")}
    assert len(mirror.asked) == 2


def test_a_changed_file_is_named_and_not_overwritten(mirror, made_up, capsys):
    assert mirror.run() == 0
    (mirror.folder / "a" / "two").write_text("edited")
    assert mirror.run() == 1
    assert "two is there but has another checksum" in capsys.readouterr().err
    assert downloaded(mirror)["two"] == "edited"


def test_a_server_that_is_down_gets_one_line(mirror, made_up):
    mirror.server.shutdown()
    mirror.server.server_close()
    with pytest.raises(SystemExit, match=r"Cannot reach http://127\.0\.0\.1"):
        mirror.run()


def test_the_manifest_gives_the_real_data_and_all_but_three_cases(mirror, monkeypatch, capsys):
    for source in data.manifest():
        mirror.publish(source, needs.data_file(source.file).read_bytes())
    assert mirror.run() == 0
    monkeypatch.setattr(data, "DATA", mirror.folder)
    assert len(data.present_cases()) == 15
    assert "18 cases are here. Left out: vivaldi_array, cst_5g_array, dipole_array" in capsys.readouterr().out


def test_without_the_data_a_test_is_still_collected_and_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setattr(data, "DATA", tmp_path)
    assert len(needs.data_names("sweeps", "rough")) == 13
    monkeypatch.delenv("CI", raising=False)
    with pytest.raises(pytest.skip.Exception, match=r"systems/iss\.mat .*python -m benchmarks\.download"):
        needs.case("iss")
    monkeypatch.setenv("CI", "true")
    with pytest.raises(pytest.fail.Exception, match=r"systems/iss\.mat"):
        needs.case("iss")
    with pytest.raises(pytest.skip.Exception, match="not published in this form"):
        needs.case("dipole_array")
    with pytest.raises(SystemExit, match=r"benchmarks\.download"):
        data.present_cases()
