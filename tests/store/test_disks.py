"""SQLite on disks of each kind. The network disks are entries in a mock table of mounts."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import psutil
import pytest

from nextfreq_service.sessions import reading
from nextfreq_service.store.disks import network_file_system
from nextfreq_service.store.migrate import open_database
from tests.store.test_database import add, new_session


def mount(monkeypatch, *table):
    mounts = [SimpleNamespace(mountpoint=str(place), fstype=kind, opts="rw") for place, kind in table]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)


def pragmas(database, *names):
    with database.write(durable=False) as connection:
        return [connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in names]


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        (PurePosixPath("/home/me/a.db"), "nfs4"),
        (PurePosixPath("/scratch/a.db"), "lustre"),
        (PurePosixPath("/scratch/local/a.db"), None),
        (PurePosixPath("/scratch2/a.db"), None),
        (PureWindowsPath(r"\\files\lab\a.db"), "a Windows share"),
        (PureWindowsPath(r"\\?\C:\lab\a.db"), None),
    ],
)
def test_the_mount_that_holds_the_file_decides(monkeypatch, path, kind):
    home = ("/home", "autofs"), ("/home", "nfs4")
    mount(monkeypatch, ("/", "ext4"), *home, ("/scratch/local", "xfs"), ("/scratch", "lustre"))
    assert network_file_system(path) == kind


def test_on_a_network_disk_there_is_no_write_ahead_log(tmp_path, monkeypatch):
    location = str(tmp_path / "a.db")
    mount(monkeypatch, (tmp_path.anchor, "ext4"))
    with closing(open_database(location)) as database:
        assert pragmas(database, "journal_mode", "fullfsync") == ["wal", 1]
        session_id = new_session(database)
        add(database, session_id, 0.0)

    def add_and_read(frequency):
        add(database, session_id, float(frequency))
        assert frequency in reading.sweep_data(database, session_id).frequencies

    mount(monkeypatch, (tmp_path.resolve(), "nfs"))
    with closing(open_database(location)) as database, ThreadPoolExecutor(4) as pool:
        assert pragmas(database, "journal_mode", "synchronous") == ["delete", 3]
        list(pool.map(add_and_read, range(1, 20)))
        assert reading.session(database, session_id).sample_count == 20
        assert [file.name for file in tmp_path.glob("a.db*")] == ["a.db"]
