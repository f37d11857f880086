"""The journal of a run's evaluations: one SQLite file, as in docs/reference/formats.md."""

import json
import os
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..compat.journal import upgrade_file, upgraded_content
from ..problem.schema import Schema
from ..records.evaluations import Evaluations
from .file import JournalFile, read_from
from .rows import Table, cheap_text, encoded

APPLICATION_ID, VERSION = 0x4D50534F, 3  # "MPSO"
_TABLES = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE problem (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE evaluations (
    id INTEGER PRIMARY KEY, x TEXT NOT NULL, f TEXT, g TEXT, h TEXT, extras TEXT,
    status TEXT NOT NULL, error TEXT NOT NULL, started REAL NOT NULL, seconds REAL NOT NULL,
    attempts INTEGER NOT NULL, algorithm TEXT NOT NULL, counts INTEGER NOT NULL DEFAULT 1,
    number INTEGER, brought_in INTEGER NOT NULL DEFAULT 0, arrays BLOB, folder TEXT, cheap TEXT
);
COMMIT;
"""
_SET_COUNTS = "UPDATE evaluations SET counts = ? WHERE id = ?"
_WORTH_A_SYNC = 0.1  # Seconds. Waiting for the disk would cost quicker evaluations too much.


class Journal:
    """The one writer of a journal. Any thread may write."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        def prepare(db: sqlite3.Connection) -> None:
            if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                db.executescript(_TABLES)
            _check_version(db, Path(path))

        self._file = JournalFile(Path(path), prepare)

    @property
    def path(self) -> Path:
        return self._file.path

    def content(self) -> tuple[dict[str, Any], Table]:
        """Return what the journal says about its problem, and all its rows, oldest first."""
        with self._file.using() as db:
            return _content_in(db)

    def upgrade(self) -> None:
        """Bring an older journal to today's version, which must come before any writing."""
        with self._file.using() as db:
            upgrade_file(db)

    def note(self, facts: dict[str, Any], renewed: Evaluations | None = None) -> None:
        """Store facts about the problem, and with them the `renewed` cheap outputs of some rows."""
        pairs = [(key, json.dumps(value)) for key, value in facts.items()]
        with self._file.using() as db, db:
            db.execute("BEGIN")
            db.executemany("INSERT OR REPLACE INTO problem VALUES (?, ?)", pairs)
            if renewed:
                cheap = zip(map(cheap_text, renewed.derived), renewed.row, strict=True)
                db.executemany("UPDATE evaluations SET cheap = ? WHERE id = ?", cheap)

    def write(self, evaluations: Evaluations, schema: Schema, replaced: Iterable[int] = ()) -> int:
        """Put evaluations on disk, in place of the `replaced` rows. Return the id of the last."""
        table = encoded(evaluations, schema)
        sql = f"INSERT INTO evaluations ({', '.join(table)}) VALUES ({', '.join('?' * len(table))})"
        is_costly = len(evaluations) != 1 or evaluations.seconds[0] > _WORTH_A_SYNC
        with self._file.using(waits_for_disk=is_costly) as db:
            with db:
                db.execute("BEGIN")
                db.executemany(_SET_COUNTS, [(False, each) for each in replaced])
                db.executemany(sql, zip(*table.values(), strict=True))
            if is_costly:  # So that the file is whole without its -wal file, even after a kill.
                db.execute("PRAGMA wal_checkpoint(PASSIVE)")
            return db.execute("SELECT last_insert_rowid()").fetchone()[0]

    def count(self, ids: list[int], counts: bool = True) -> None:
        """Let later runs count these rows and learn from them, or else not."""
        with self._file.using(waits_for_disk=False) as db, db:
            db.execute("BEGIN")
            db.executemany(_SET_COUNTS, [(counts, each) for each in ids])

    def close(self) -> None:
        self._file.close()


def content_of(path: Path) -> tuple[dict[str, Any], Table]:
    """Return a journal's facts and rows, without becoming its writer."""

    def read(db: sqlite3.Connection) -> tuple[dict[str, Any], Table]:
        _check_version(db, path)
        return _content_in(db)

    return read_from(path, read)


def _check_version(db: sqlite3.Connection, path: Path) -> None:
    """Refuse a database that is no journal, or a newer one."""
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise ValueError(f"{path} is not a journal of pymoo-mopso; name another file")
    if (version := db.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
        raise ValueError(
            f"the journal {path} has version {version}, and this release reads up to {VERSION}; "
            "upgrade pymoo-mopso"
        )


def _content_in(db: sqlite3.Connection) -> tuple[dict[str, Any], Table]:
    facts = {key: json.loads(value) for key, value in db.execute("SELECT * FROM problem")}
    cursor = db.execute("SELECT * FROM evaluations ORDER BY id")
    names = [column[0] for column in cursor.description]
    columns = list(zip(*cursor, strict=True)) or [()] * len(names)
    return upgraded_content(facts, dict(zip(names, columns, strict=True)))
