"""The inside of a local worker process."""

import contextlib
import faulthandler
import multiprocessing
import os
import re
import signal
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

import psutil
from pymoo.core.problem import Problem

from ...core.user_code import users_line
from ...records.evaluations import Evaluations
from ..evaluation import Task, evaluate
from ..sending import unpacked
from ..signals import forget_handlers
from .guard import end_programs, guard

_problem: Problem | bytes  # The first task unpickles it, and so can report a failure to.
_folder: str
_note: int  # A file with the current ticket, and the stack if this process is brought down.


def start(problem: Problem | bytes, folder: str, owner: int) -> None:
    """Prepare this process. `folder` belongs to the run, and `owner` is the run's process."""
    global _problem, _folder
    forget_handlers()
    guard(owner, folder)
    _end_children_at_sigterm()
    # pebble takes status 0 for a worker that has retired, and would wait forever.
    leave, pid = os._exit, os.getpid()
    os._exit = lambda status: leave(status if status or os.getpid() != pid else 255)
    _problem, _folder = problem, folder
    _open_note()


def work(task: Task, ticket: str) -> Evaluations:
    """Evaluate a point."""
    global _problem
    if os.fstat(_note).st_nlink == 0:  # Somebody has cleaned the temporary folder.
        os.close(_note)
        _open_note()
    with contextlib.suppress(OSError):  # The note only makes a message better.
        os.ftruncate(_note, 0)
        os.write(_note, f"{ticket}\n".encode())
    if isinstance(_problem, bytes):
        _problem = unpacked(_problem)
    return evaluate(_problem, task)


def pids_in(folder: str) -> Iterator[int]:
    """Yield the process of each worker of a run."""
    with contextlib.suppress(OSError):
        yield from (int(name) for name in os.listdir(folder) if name.isdecimal())


def last_line(folder: str, ticket: str) -> str:
    """End what the lost worker of a ticket started; return where it was in the user's code."""
    with contextlib.suppress(OSError):  # Without its note, the worker's guard ends them.
        for path in Path(folder).iterdir():
            first, _, stack = path.read_text(errors="replace").partition("\n")
            if first == ticket:
                path.unlink()
                end_programs(f"{folder}:{path.name}:")
                frames = re.findall(r'File "(.*)", line (\d+)', stack)
                return users_line(reversed(frames[: _depth(stack)]))
    return ""


def _end_children_at_sigterm() -> None:
    """Kill the processes of the problem's own pools, as joblib's, before pebble cleans up.

    Its clean-up would remove their semaphores, so that one which is still starting prints a
    traceback. It would then wait for them all, though nothing has told them to end.
    """
    clean_up, worker = signal.getsignal(signal.SIGTERM), os.getpid()
    if not callable(clean_up):  # Older releases of pebble let the signal end the worker at once.
        return

    def handle(number: int, frame: FrameType | None) -> None:
        if os.getpid() == worker:  # A fork inherits this handler, and the list of children.
            for child in multiprocessing.active_children():
                if not child.daemon:  # The clean-up ends daemons itself, in good order.
                    with contextlib.suppress(psutil.Error):
                        psutil.Process(child.pid).kill()
        clean_up(number, frame)

    signal.signal(signal.SIGTERM, handle)


def _open_note() -> None:
    global _note
    try:
        os.makedirs(_folder, 0o700, exist_ok=True)
        _note = os.open(Path(_folder, str(os.getpid())), os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    except OSError:
        _note = os.open(os.devnull, os.O_WRONLY)
    faulthandler.enable(_note, all_threads=False)
    if hasattr(faulthandler, "register"):
        faulthandler.register(signal.SIGTERM, _note, all_threads=False, chain=True)


def _depth(stack: str) -> int:
    """Count the frames inside the evaluation; a forked worker also has those of the run."""
    return stack.partition(__file__)[0].count('File "')
