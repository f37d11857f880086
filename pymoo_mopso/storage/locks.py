"""Locks between processes, which the system frees when their holder is killed."""

import contextlib
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

_ABANDONED = 20  # Seconds, after which a turn is taken to belong to a killed process.


@contextlib.contextmanager
def held(path: Path) -> Iterator[bool]:
    """Try to lock a scratch file, and tell whether that worked. SQLite does it on any system."""
    with contextlib.closing(sqlite3.connect(path, 0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
            is_ours = True
        except sqlite3.OperationalError as error:
            if "locked" not in str(error):
                raise
            is_ours = False
        try:
            yield is_ours
        finally:
            with contextlib.suppress(OSError):
                if is_ours:
                    path.unlink()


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
