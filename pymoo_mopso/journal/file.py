"""The journal's SQLite file, whatever the file system and whatever the user does to it."""

import contextlib
import json
import os
import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath
from typing import TypeVar
from urllib.parse import quote

from ..core.files import free_name, scratch_in
from ..core.user_code import tell_user
from ..storage.locks import NoLocksError, held, shared

Content = TypeVar("Content")

_WRITERS_PATIENCE, _READERS_PATIENCE = 60, 5  # Seconds, for another's lock.
# The bytes that SQLite locks to show that a database is open, by the suffix of their file: its
# SHARED_FIRST and UNIX_SHM_DMS. Whoever finds them free may reset or remove the files beside it.
_IN_USE = {"": (0x4000_0002, 510), "-shm": (128, 1)}
_WITH_ROWS = ("", "-wal")


class JournalFile:
    """The one connection that writes a journal. Any thread may use it.

    Args:
        prepare: Makes a new database a journal, and raises for any other.

    Attributes:
        path: As the user gave it, unless another file has taken its place.
    """

    def __init__(self, path: Path, prepare: Callable[[sqlite3.Connection], None]) -> None:
        self.path, self._place, self._prepare = path, path.resolve(), prepare
        self._mutex = threading.Lock()
        self._waits_for_disk: bool | None = None  # As the connection was last told.
        if path.is_dir():
            raise ValueError(f"the journal {path} is a folder; name a file")
        with _naming(path):
            self._open()

    @contextlib.contextmanager
    def using(self, waits_for_disk: bool = True) -> Iterator[sqlite3.Connection]:
        """Lend the connection. Afterwards, all that it has written is found under `path`."""
        with self._mutex, _naming(self.path):
            if waits_for_disk != self._waits_for_disk:
                self._db.execute(f"PRAGMA synchronous = {'FULL' if waits_for_disk else 'NORMAL'}")
                self._waits_for_disk = waits_for_disk
            yield self._db
            if not all(map(self._is_in_place, self._watched)):
                self._write_anew()

    def close(self) -> None:
        with self._mutex:
            self._in_use.close()
            with contextlib.suppress(sqlite3.Error):  # Back to one file, unless someone is reading.
                if self._is_in_place(""):
                    self._db.execute("PRAGMA busy_timeout = 0")
                    self._db.execute("PRAGMA journal_mode = DELETE")
            self._undo.close()

    def _open(self) -> None:
        with contextlib.ExitStack() as undo:
            self._place.parent.mkdir(parents=True, exist_ok=True)
            undo.enter_context(self._as_only_writer())
            self._db = db = sqlite3.connect(
                self._place,
                timeout=_WRITERS_PATIENCE,
                isolation_level=None,
                check_same_thread=False,
            )
            undo.callback(db.close)
            db.execute("PRAGMA fullfsync = ON")  # On macOS, a plain sync ends in the disk's cache.
            self._prepare(db)
            db.execute("PRAGMA journal_mode = WAL")  # Readers then never block the run.
            db.execute("PRAGMA user_version")  # The first reading makes the -wal and -shm files.
            self._waits_for_disk = None
            self._in_use = undo.enter_context(contextlib.ExitStack())
            for suffix, (start, length) in _IN_USE.items():  # SQLite's own are easily lost.
                self._in_use.enter_context(shared(self._file(suffix), start, length))
            self._inodes: dict[str, int] = {}
            self._watched = [each for each in _WITH_ROWS if self._is_in_place(each)]
            self._is_in_place("-shm")  # Notes its inode too.
            self._undo = undo.pop_all()

    @contextlib.contextmanager
    def _as_only_writer(self) -> Iterator[None]:
        try:
            with held(self._file("-lock")) as is_ours:
                if not is_ours:
                    raise ValueError(f"another run is writing the journal {self.path}")
                yield
        except NoLocksError as error:
            self._file("-lock").unlink(missing_ok=True)
            raise ValueError(
                f"the journal {self.path} needs file locks, and its file system has none "
                f"({error}). Keep it on a local disk, or on a cluster in your home folder"
            ) from None

    def _write_anew(self) -> None:
        """Store the whole journal again: the open connection still sees its deleted files."""
        self._place.parent.mkdir(parents=True, exist_ok=True)
        scratch = scratch_in(self._place.parent)
        with contextlib.closing(sqlite3.connect(scratch)) as copy:
            self._db.backup(copy)
        is_replaced = self._place.exists() and not self._is_in_place("")
        self._undo.close()
        for suffix in ("-wal", "-shm"):  # They do not fit the new file, nor another's.
            if self._is_in_place(suffix) or not is_replaced:
                self._file(suffix).unlink(missing_ok=True)
        old = self.path
        if is_replaced:
            self.path = self._place = free_name(self._place)
        scratch.replace(self._place)
        self._open()
        fate = "replaced by another file" if is_replaced else "deleted or moved, or a part of it,"
        tell_user(
            f"the journal {old} was {fate} during the run. Nothing is lost: "
            f"it is written anew as {self.path}, and the run goes on"
        )

    def _file(self, suffix: str) -> Path:
        return Path(f"{self._place}{suffix}")

    def _is_in_place(self, suffix: str) -> bool:
        """Tell whether a file is still the one that was opened."""
        try:
            found = os.stat(f"{self._place}{suffix}")
        except (FileNotFoundError, NotADirectoryError):
            return False
        # On a FAT disk under macOS, a file has no lasting inode until it has content.
        if found.st_size:
            return self._inodes.setdefault(suffix, found.st_ino) == found.st_ino
        return self._inodes.get(suffix, found.st_ino) == found.st_ino


def read_from(path: Path, read: Callable[[sqlite3.Connection], Content]) -> Content:
    """Return what `read` finds in a journal at one moment, also while a run is writing it."""

    def from_file(file: Path, mode: str) -> Content:
        address = f"{uri_of(file)}?mode={mode}"
        with contextlib.closing(
            sqlite3.connect(address, timeout=_READERS_PATIENCE, uri=True)
        ) as db:
            db.execute("BEGIN")
            return read(db)

    if not path.is_file():
        raise ValueError(f"there is no journal {path}: no such file")
    with _naming(path):
        try:
            return from_file(place := path.resolve(), "ro")
        except sqlite3.OperationalError:  # Even a reader needs locks, and may need to write files.
            with tempfile.TemporaryDirectory() as folder:
                for suffix in (*_WITH_ROWS, "-journal"):
                    with contextlib.suppress(FileNotFoundError):
                        shutil.copyfile(f"{place}{suffix}", Path(folder, f"copy{suffix}"))
                return from_file(Path(folder, "copy"), "rw")


def uri_of(path: PurePath) -> str:
    """Return SQLite's address of an absolute path. It takes a share's server only in the path."""
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), safe='/:')}"


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Turn SQLite's errors, which name no file, into ones that do."""
    try:
        yield
    except (sqlite3.Error, json.JSONDecodeError) as error:
        raise ValueError(f"cannot use the journal {path}: {error}") from error
