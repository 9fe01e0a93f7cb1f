"""Connections, transactions and locks, on SQLite and PostgreSQL."""

import hashlib
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, func, make_url, select

from nextfreq.errors import InvalidInput, Unavailable
from nextfreq_service.store.disks import network_file_system

# Longer than the slowest write, which is an import at the size limit.
LOCK_WAIT_SECONDS = 30
_LOCK_TIMEOUT = f"lock_timeout = '{LOCK_WAIT_SECONDS}s'"
# Enough for the web server's threads and the fits, while several replicas stay under PostgreSQL's 100.
POOL_SIZE = 20
# Each connection has its own cache, which any other's write makes stale. SQLite's default is 2,000.
SQLITE_CACHE_KIB = 256
# Without these a half-open connection hangs until the system's timeout, hours later.
POSTGRES_TIMEOUTS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 25_000,
}


class Database:
    """`location` is a postgresql:// or sqlite:/// URL, or the path of a SQLite file."""

    def __init__(self, location: str) -> None:
        url = _parse(location)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.name = url.database if self.is_sqlite else url.set(query={}).render_as_string(hide_password=True)
        # SQLite's write-ahead log needs shared memory, which a network file system does not give.
        self.network_disk = network_file_system(Path(str(url.database)).resolve()) if self.is_sqlite else None
        journal = "DELETE" if self.network_disk else "WAL"
        self.engine = _sqlite_engine(url, journal) if self.is_sqlite else _postgres_engine(url)
        # SQLite's own wait for the write lock polls; threads of one process can queue instead.
        self._writer: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent snapshot. Off network disks, it neither waits for writers nor holds them up."""
        with self._connect() as connection:
            if self.is_sqlite:
                _driver(connection).execute("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self, *, durable: bool = True) -> Iterator[Connection]:
        """A transaction that is on disk when the block ends. On PostgreSQL, lock the rows it depends on.

        What can be computed again need not be `durable`: a power cut may undo it, but only whole and
        only if nothing durable followed.
        """
        with self._writer, self._connect() as connection, connection.begin():
            if self.is_sqlite:
                # With a rollback journal, less than EXTRA may undo a commit, and NORMAL damage the file.
                level = "EXTRA" if self.network_disk else "FULL" if durable else "NORMAL"
                _driver(connection).execute(f"PRAGMA synchronous = {level}")
                _driver(connection).execute("BEGIN IMMEDIATE")
            else:
                if connection.info.get("pooled"):
                    connection.exec_driver_sql(f"SET LOCAL {_LOCK_TIMEOUT}")
                if not durable:
                    connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
            yield connection

    @contextmanager
    def try_lock(self, name: str) -> Iterator[bool]:
        """A lock among replicas that dies with its holder. SQLite has one server, which always gets it."""
        if self.is_sqlite:
            yield True
            return
        with self._connect() as connection:
            yield bool(connection.scalar(select(func.pg_try_advisory_xact_lock(_lock_key(name)))))

    def lock(self, connection: Connection, name: str) -> None:
        """Within `write`, wait for a lock that lasts to the end of the transaction."""
        if not self.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_lock_key(name))))

    def check(self) -> None:
        with self.read() as connection:
            connection.execute(select(1))

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError, sqlite3.Error) as error:
            lost = getattr(error, "connection_invalidated", False)
            if not lost and isinstance(error, exc.IntegrityError | exc.ProgrammingError | exc.DataError):
                raise
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            if self.network_disk:
                cause += f"; it lies on {self.network_disk}, which must allow file locks"
            raise Unavailable(f"the database cannot be used: {cause}") from error


def _lock_key(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(f"nextfreq {name}".encode(), digest_size=8).digest(), signed=True)


def _driver(connection: Connection) -> Any:
    return connection.connection.driver_connection


def _parse(location: str) -> URL:
    try:
        url = make_url(location) if "://" in location else URL.create("sqlite", database=location)
    except (exc.ArgumentError, ValueError):
        raise InvalidInput("database: not a URL like postgresql://user:password@host/name") from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise InvalidInput(f"database: {backend} is not supported; give a file or a postgresql:// URL")
    if url.database in (None, "", ":memory:"):
        raise InvalidInput("database: give SQLite a file, since samples must outlive the server")
    path = Path(str(url.database)).expanduser().absolute()
    if not path.parent.is_dir():
        raise InvalidInput(f"database: the folder {path.parent} does not exist")
    return url.set(drivername="sqlite", database=str(path))


def _postgres_engine(url: URL) -> Engine:
    timeouts = {name: value for name, value in POSTGRES_TIMEOUTS.items() if name not in url.query}
    try:
        engine = create_engine(
            url, pool_size=POOL_SIZE, max_overflow=0, pool_pre_ping=True, connect_args=timeouts
        )
    except ImportError:
        raise InvalidInput("PostgreSQL needs the postgres extra: pip install '.[postgres]'") from None

    @event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        # A pooler greets with a process id of its own. Behind one, each transaction may run on another
        # connection, so neither a prepared statement nor a setting may outlast it.
        (pid,) = connection.execute("SELECT pg_backend_pid()").fetchone()
        if pid == connection.info.backend_pid:
            connection.execute(f"SET {_LOCK_TIMEOUT}")
        else:
            connection.prepare_threshold, record.info["pooled"] = None, True
        connection.commit()

    return engine


def _sqlite_engine(url: URL, journal: str) -> Engine:
    # With isolation_level None the driver begins nothing itself, so `read` and `write` decide.
    options = {"timeout": LOCK_WAIT_SECONDS, "isolation_level": None, "check_same_thread": False}
    engine = create_engine(url, pool_size=POOL_SIZE, max_overflow=0, pool_use_lifo=True, connect_args=options)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        connection.execute("PRAGMA fullfsync = ON")  # on macOS, a plain fsync stops at the drive's cache
        _switch_journal(connection, journal)
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA cache_size = -{SQLITE_CACHE_KIB}")

    return engine


def _switch_journal(connection: sqlite3.Connection, journal: str) -> None:
    """The switch fails at once, with no wait, if another process is opening the same new file."""
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute(f"PRAGMA journal_mode = {journal}")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
