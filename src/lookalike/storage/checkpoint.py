"""The checkpoint format: an SQLite file of plans and finished batches, with no pickle in it."""

import contextlib
import io
import itertools
import json
import os
import sqlite3
import time
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.support.digests import differences
from lookalike.support.paths import user_path

FORMAT_VERSION = 2
_APPLICATION = 0x4C4F4F4B
_COMMIT_SECONDS = 0.5
_MAX_BLOB_BYTES = 2**26  # SQLite takes at most 10^9, and copies each blob that it writes.
_LOCAL_DISK = "Put it on a local disk, or on a network mount with locking turned on."
_SCHEMA = (
    "CREATE TABLE run (identity TEXT NOT NULL)",
    "CREATE TABLE batches (request TEXT, start INTEGER, notes TEXT, results BLOB, crc INTEGER)",
    "CREATE INDEX by_request ON batches (request)",
    f"PRAGMA application_id = {_APPLICATION}",
)
_FROM_VERSION_1 = (
    "CREATE TABLE plans (name TEXT PRIMARY KEY, arrays BLOB, crc INTEGER)",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


@dataclass(frozen=True)
class Record:
    """A batch from position `start` of a request: JSON notes, and little-endian doubles."""

    start: int
    notes: dict[str, Any]
    results: bytes


class Checkpoint:
    """An open checkpoint, locked against every other reader and writer until `close`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = user_path(path)
        self.identity: dict[str, Any] | None = None
        self._version = FORMAT_VERSION
        # The number of values under each request that earlier runs recorded and this has not read.
        self.unread: dict[str, int] = {}
        self._committed_at = time.monotonic()
        with self._explained():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self.path.absolute(), timeout=0, isolation_level=None)
            try:
                self._open()
            except BaseException:
                self._database.close()
                raise

    def bind(self, identity: dict[str, Any]) -> None:
        """Claim a new file for this run, or refuse a file that belongs to another."""
        if self.identity is None:
            with self._explained():
                self._database.execute("BEGIN")
                for statement in (*_SCHEMA, *_FROM_VERSION_1):
                    self._database.execute(statement)
                self._database.execute("INSERT INTO run VALUES (?)", (json.dumps(identity),))
                self._database.commit()
        elif differences(self.identity, now := json.loads(json.dumps(identity))):
            from lookalike.compat.identities import upgraded_identity

            if found := differences(upgraded_identity(self.identity, now), now):
                raise self.refusal(f"it differs in: {'; '.join(found)}")

    def refusal(self, reason: str) -> InputError:
        """The error for a checkpoint that this run must not use."""
        return InputError(
            f"The checkpoint {self.path} is from another run: {reason}. It is unchanged. Repeat "
            "that run's call to resume it, or give another path."
        )

    def read(self, request: str) -> list[Record]:
        """The batches recorded for one request."""
        self.unread.pop(request, None)
        with self._explained():
            query = "SELECT start, notes, results, crc FROM batches WHERE request = ?"
            rows = self._database.execute(query, (request,)).fetchall()
            if any(crc != _crc(request, *row) for *row, crc in rows):
                raise sqlite3.DatabaseError("a record fails its checksum")
        return [Record(start, json.loads(notes), results) for start, notes, results, _ in rows]

    def write(self, request: str, record: Record) -> None:
        """Add a batch. It is on disk after the next `commit`."""
        row = (request, record.start, json.dumps(record.notes), record.results)
        with self._explained():
            self._begin()
            self._database.execute("INSERT INTO batches VALUES (?, ?, ?, ?, ?)", (*row, _crc(*row)))

    def read_plan(self, name: str) -> dict[str, Array] | None:
        """The arrays that a sampler stored under this name, if it did."""
        if self._version == 1:
            return None
        content = io.BytesIO()
        with self._explained():
            for piece in _piece_names(name):
                query = "SELECT arrays, crc FROM plans WHERE name = ?"
                if (row := self._database.execute(query, (piece,)).fetchone()) is None:
                    break
                if row[1] != _crc(piece, 0, "", row[0]):
                    raise sqlite3.DatabaseError("a plan fails its checksum")
                content.write(row[0])
            if not content.tell():
                return None
            content.seek(0)
            return dict(np.load(content, allow_pickle=False))

    def plan_names(self, prefix: str) -> list[str]:
        """Those that begin so."""
        if self._version == 1 or self.identity is None:
            return []
        with self._explained():
            query = "SELECT name FROM plans WHERE name GLOB ? AND name NOT GLOB '*, piece *'"
            return [name for (name,) in self._database.execute(query, (f"{prefix}*",))]

    def delete_plans(self, prefix: str) -> None:
        """Remove the plans whose names begin so."""
        if self._version > 1:
            with self._explained():
                self._begin()
                self._database.execute("DELETE FROM plans WHERE name GLOB ?", (f"{prefix}*",))

    def write_plan(self, name: str, arrays: dict[str, Array]) -> None:
        """Store arrays. A file of version 1 becomes one of version 2 in the same transaction."""
        content = io.BytesIO()
        np.savez(content, **arrays)  # type: ignore[arg-type]
        content.seek(0)
        with self._explained(), self._all_or_nothing():
            for statement in _FROM_VERSION_1 if self._version == 1 else ():
                self._database.execute(statement)
            self._version = FORMAT_VERSION
            for piece in _piece_names(name):
                removed = self._database.execute("DELETE FROM plans WHERE name = ?", (piece,))
                if blob := content.read(_MAX_BLOB_BYTES):
                    row = piece, blob, _crc(piece, 0, "", blob)
                    self._database.execute("INSERT INTO plans VALUES (?, ?, ?)", row)
                elif not removed.rowcount:
                    break

    def commit(self, *, only_if_due: bool = False) -> None:
        """Put what was written on disk."""
        due = time.monotonic() - self._committed_at > _COMMIT_SECONDS
        if self._database.in_transaction and (due or not only_if_due):
            with self._explained():
                self._database.commit()
            self._committed_at = time.monotonic()

    def close(self) -> None:
        """Commit, and let go of the file."""
        with contextlib.closing(self._database):
            self.commit()

    def _begin(self) -> None:
        if not self._database.in_transaction:
            self._database.execute("BEGIN")

    @contextlib.contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """Without this, `close` would commit the first pieces of a plan that was interrupted."""
        self._begin()
        self._database.execute("SAVEPOINT plan")
        try:
            yield
        except BaseException:
            if self._database.in_transaction:  # On a full disk, SQLite may have rolled back.
                self._database.execute("ROLLBACK TO plan")
            raise
        self._database.execute("RELEASE plan")

    def _open(self) -> None:
        database = self._database
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("BEGIN EXCLUSIVE")
        application, version, tables = (
            database.execute(query).fetchone()[0]
            for query in (
                "PRAGMA application_id",
                "PRAGMA user_version",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        if tables or application or self.path.stat().st_size % 512:
            if application != _APPLICATION:
                raise sqlite3.DatabaseError("it is some other file")
            self._version = version
            if version > FORMAT_VERSION:
                raise InputError(
                    f"The checkpoint {self.path} has format version {version}, and this lookalike "
                    f"reads up to {FORMAT_VERSION}. Upgrade lookalike."
                )
            if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
            self.identity = json.loads(database.execute("SELECT identity FROM run").fetchone()[0])
            sizes = "SELECT request, sum(length(results)) / 8 FROM batches GROUP BY request"
            self.unread = dict(database.execute(sizes))
        database.rollback()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, json.JSONDecodeError, zipfile.BadZipFile) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                problem = (  # SQLite reports "no locks available" as this too.
                    "is in use by another run. Wait for that run, or give another path. If there "
                    f"is none, its file system may have no locks. {_LOCAL_DISK}"
                )
            elif code.startswith("SQLITE_IOERR") and code.endswith("LOCK"):
                problem = f"cannot be locked, since its file system has no locks. {_LOCAL_DISK}"
            elif isinstance(error, OSError) or code.startswith(
                ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")
            ):
                problem = (
                    f"cannot be written ({error}). Is the disk full, or the folder read-only? "
                    "What it recorded earlier is intact: make room and repeat the call."
                )
            else:
                problem = (
                    f"is damaged or is not a checkpoint ({error}). It is unchanged. Restore a "
                    "copy, or give another path to start afresh."
                )
            raise InputError(f"The checkpoint {self.path} {problem}") from error


def recorded_identity(path: str | os.PathLike[str]) -> dict[str, Any] | None:
    """What a checkpoint says of its run, if the file exists and has one."""
    if not user_path(path).is_file():
        return None
    with contextlib.closing(Checkpoint(path)) as checkpoint:
        return checkpoint.identity


def _piece_names(name: str) -> Iterator[str]:
    """The names of the rows that hold a plan, which needs more than one if it is large."""
    return itertools.chain([name], (f"{name}, piece {number}" for number in itertools.count(2)))


def _crc(request: str, start: Any, notes: Any, results: Any) -> int:
    stored = results if isinstance(results, bytes) else b""
    return zlib.crc32(stored, zlib.crc32(f"{request} {start} {notes}".encode()))
