"""Forking workers from a process that has threads."""

import copy
import ctypes
import multiprocessing
import re
import threading
import warnings
from pathlib import Path
from typing import Any

COMPUTING = threading.RLock()
"""Held while the search computes: a fork from the pool's thread could then hang its BLAS."""

_OMP_PAUSE_SOFT = 1


def forking_context() -> Any:
    """Return a multiprocessing context whose forks do not hang in BLAS or OpenMP."""
    context: Any = copy.copy(multiprocessing.get_context("fork"))

    class Process(context.Process):
        def start(self) -> None:
            with COMPUTING:
                self.unpaused = _end_openmp_threads()
                super().start()

        def run(self) -> None:
            for library in self.unpaused:  # On one thread, it never looks for the missing ones.
                library.omp_set_num_threads(1)
            super().run()

    # Python warns of any fork beside threads from 3.12 on, also of pebble's, which hold no lock
    # that a worker uses. The pid keeps this filter from hiding another process's warning.
    message = rf"This process \(pid={multiprocessing.current_process().pid}\) is multi-threaded"
    warnings.filterwarnings("ignore", message, DeprecationWarning, "multiprocessing.popen_fork")
    context.Process = Process
    return context


def _end_openmp_threads() -> list[ctypes.CDLL]:
    """End GNU OpenMP's idle threads, for which a forked copy would wait for ever.

    It starts new ones when it next needs them. Returns the copies that are too old to do this.
    """
    try:
        maps = Path("/proc/self/maps").read_text(errors="surrogateescape")
        paths = set(re.findall(r"(?m) (/(?:.*/)?libgomp[^/\n]*\.so[.\d]*)$", maps))
        libraries = list(map(ctypes.CDLL, paths))
    except OSError:
        return []
    return [
        library
        for library in libraries
        if not hasattr(library, "omp_pause_resource_all")
        or library.omp_pause_resource_all(_OMP_PAUSE_SOFT) != 0
    ]
