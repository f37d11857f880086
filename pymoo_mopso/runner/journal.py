"""The journal of a run's evaluations: one SQLite file, whose schema docs/formats.md gives."""

import contextlib
import json
import os
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.arrays import Floats
from ..storage.jsonable import jsonable
from ..storage.locks import held
from .evaluation import Outcome

APPLICATION_ID, VERSION = 0x4D50534F, 1  # "MPSO"
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE problem (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE evaluations (
    id INTEGER PRIMARY KEY, x TEXT NOT NULL, f TEXT, g TEXT, h TEXT, extras TEXT,
    status TEXT NOT NULL, error TEXT NOT NULL, started REAL NOT NULL, seconds REAL NOT NULL,
    attempts INTEGER NOT NULL, algorithm TEXT NOT NULL, counts INTEGER NOT NULL DEFAULT 1
);
COMMIT;
"""
_WORTH_A_SYNC = 0.1  # Seconds. Waiting for the disk would cost quicker evaluations too much.


class Journal:
    """The one writer of a journal. Any thread may write."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, self._mutex = Path(path), threading.Lock()
        if self.path.is_dir():
            raise ValueError(f"the journal {path} is a folder; name a file")
        with contextlib.ExitStack() as undo, naming(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if not undo.enter_context(held(Path(f"{self.path.resolve()}-lock"))):
                raise ValueError(f"another run is writing the journal {path}")
            self._db = sqlite3.connect(path, 60, isolation_level=None, check_same_thread=False)
            undo.callback(self._db.close)
            if not self._db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                self._db.executescript(_SCHEMA)
            check_version(self._db, self.path)
            self._db.execute("PRAGMA journal_mode = WAL")  # Readers then never block the run.
            self._undo = undo.pop_all()

    def facts(self) -> dict[str, Any]:
        """Return what the journal says about its problem; nothing, if it has no evaluation."""
        counted = self._db.execute("SELECT 1 FROM evaluations WHERE counts LIMIT 1").fetchone()
        return read_facts(self._db) if counted else {}

    def note(self, facts: dict[str, Any]) -> None:
        """Store facts about the problem."""
        rows = [(key, json.dumps(value)) for key, value in facts.items()]
        with self._mutex, naming(self.path):
            self._db.executemany("INSERT OR REPLACE INTO problem VALUES (?, ?)", rows)

    def rows(self) -> list[dict[str, Any]]:
        """Return the evaluations that count, oldest first."""
        with naming(self.path):
            return read_rows(self._db, "WHERE counts")

    def write(self, x: Floats, outcome: Outcome, attempts: int, algorithm: str) -> int:
        """Put an evaluation on disk, and return its id."""
        extras = dict(outcome.outputs)
        values = [x, *(extras.pop(key, None) for key in "FGH"), extras or None]
        texts = [None if each is None else json.dumps(jsonable(each)) for each in values]
        error = outcome.error.encode(errors="replace").decode()
        row = (*texts, outcome.status, error, outcome.started, outcome.seconds, attempts, algorithm)
        with self._mutex, naming(self.path):
            self._db.execute(f"PRAGMA synchronous = {1 + (outcome.seconds > _WORTH_A_SYNC)}")
            sql = f"INSERT INTO evaluations VALUES (NULL, {'?, ' * len(row)}1)"
            return self._db.execute(sql, row).lastrowid or 0

    def discount(self, ids: list[int]) -> None:
        """Keep evaluations on record, but let no later run count them or learn from them."""
        with self._mutex, naming(self.path):
            self._db.executemany("UPDATE evaluations SET counts = 0 WHERE id = ?", zip(ids))

    def close(self) -> None:
        with self._mutex:
            with contextlib.suppress(sqlite3.Error):  # Back to one file, unless someone is reading.
                self._db.execute("PRAGMA busy_timeout = 0")
                self._db.execute("PRAGMA journal_mode = DELETE")
            self._undo.close()


def check_version(db: sqlite3.Connection, path: Path) -> None:
    """Refuse a database that is no journal, or a newer one."""
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise ValueError(f"{path} is not a journal of pymoo-mopso; name another file")
    if (version := db.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
        raise ValueError(
            f"the journal {path} has version {version}, and this release reads up to {VERSION}; "
            "upgrade pymoo-mopso"
        )


def read_facts(db: sqlite3.Connection) -> dict[str, Any]:
    """Return the table `problem`."""
    return {key: json.loads(value) for key, value in db.execute("SELECT * FROM problem")}


def read_rows(db: sqlite3.Connection, where: str = "") -> list[dict[str, Any]]:
    """Return the table `evaluations`, with its JSON read."""
    cursor = db.execute(f"SELECT * FROM evaluations {where} ORDER BY id")
    names = [column[0] for column in cursor.description]
    rows = [dict(zip(names, row, strict=True)) for row in cursor]
    for row in rows:
        row.update({key: json.loads(row[key] or "null") for key in ("x", "f", "g", "h", "extras")})
    return rows


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn SQLite's errors, which name no file, into ones that do."""
    try:
        yield
    except (sqlite3.Error, json.JSONDecodeError) as error:
        raise ValueError(f"cannot use the journal {path}: {error}") from error
