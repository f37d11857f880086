"""Locks between processes, which the system frees when their holder is killed.

A process loses all its ordinary POSIX locks on a file whenever it closes that file, as when a
callback has copied it. So the locks here are of the kinds that belong to one open file.
"""

import contextlib
import errno
import io
import os
import sqlite3
import struct
import sys
import time
import weakref
from collections.abc import Iterator
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_ABANDONED = 20  # Seconds, after which a turn is taken to belong to a killed process.
_TAKEN = (errno.EAGAIN, errno.EACCES)
_FLOCK_STRUCT = "hhqqi0q"  # Linux's: type, whence, start, length and pid.

_open_files: weakref.WeakSet[io.FileIO] = weakref.WeakSet()


class NoLocksError(OSError):
    """The file system has no locks, as many Lustre and some NFS mounts."""


def held(path: Path) -> contextlib.AbstractContextManager[bool]:
    """Try to lock a scratch file, and tell whether that worked. Its holder removes it."""
    return _held_on_windows(path) if sys.platform == "win32" else _held_on_posix(path)


@contextlib.contextmanager
def _held_on_posix(path: Path) -> Iterator[bool]:
    while True:
        with _opened(path, "a") as file:
            if not _lock(file):
                yield False
                return
            if _is_at(file, path):  # Or else its last holder has just removed it.
                try:
                    yield True
                finally:
                    if _is_at(file, path):
                        path.unlink(missing_ok=True)
                return


@contextlib.contextmanager
def _held_on_windows(path: Path) -> Iterator[bool]:
    """Let SQLite take the lock. It lies beyond the file's end, and so hinders no copying."""
    with contextlib.closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if "locked" not in str(error):
                raise NoLocksError(str(error)) from error
            yield False
            return
        try:
            yield True
        finally:
            lock.close()
            with contextlib.suppress(OSError):  # Windows refuses if the next holder has it open.
                path.unlink()


@contextlib.contextmanager
def shared(path: Path, start: int, length: int) -> Iterator[None]:
    """Meanwhile hold a reader's lock on some bytes of a file, where Linux offers a lasting one."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "linux" and hasattr(fcntl, "F_OFD_SETLK"):
            request = struct.pack(_FLOCK_STRUCT, fcntl.F_RDLCK, os.SEEK_SET, start, length, 0)
            with contextlib.suppress(OSError):
                fcntl.fcntl(stack.enter_context(_opened(path, "r")), fcntl.F_OFD_SETLK, request)
        yield


@contextlib.contextmanager
def turn(path: Path) -> Iterator[None]:
    """Wait to be the only process in a short stretch of code."""
    patience = time.monotonic() + _ABANDONED
    while time.monotonic() < patience:
        with contextlib.suppress(FileExistsError):
            path.mkdir()
            break
        time.sleep(0.02)
    try:
        yield
    finally:
        with contextlib.suppress(FileNotFoundError):
            path.rmdir()


def _lock(file: io.FileIO) -> bool:
    try:
        # SQLite needs this first kind of lock, and another writer may hold only this kind.
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.lockf(file, fcntl.LOCK_UN)
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _TAKEN:
            return False
        raise NoLocksError(error.strerror) from error
    return True


def _is_at(file: io.FileIO, path: Path) -> bool:
    try:
        return not file.closed and os.path.samestat(os.fstat(file.fileno()), path.stat())
    except OSError:
        return False


def _opened(path: Path, mode: str) -> io.FileIO:
    """Open a file that no forked child keeps open, since its lock would then outlive us."""
    _open_files.add(file := io.FileIO(path, mode))
    return file


def _close_in_child() -> None:
    for file in list(_open_files):
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_in_child)
