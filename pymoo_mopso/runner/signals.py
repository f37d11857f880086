"""Ctrl-C, and the signals by which a batch queue or a closed terminal ends a run."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]

_put_off: list[int] | None = None  # The signals that came during `uninterrupted`.


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP, which stop a run as Ctrl-C does."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Meanwhile, let the signals raise `KeyboardInterrupt`, unless the user handles them."""
    usual = (signal.SIG_DFL, signal.default_int_handler)
    free = [each for each in _SIGNALS if _is_main_thread() and signal.getsignal(each) in usual]
    earlier = {each: signal.signal(each, _handle) for each in free}
    try:
        yield
    finally:
        for each, handler in earlier.items():
            signal.signal(each, handler)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off a first signal to the end of this block, so that no step is left half done."""
    global _put_off
    if _put_off is not None or not _is_main_thread():
        yield
        return
    came: list[int] = []
    _put_off = came
    try:
        yield
    finally:
        _put_off = None
    if came:
        _handle(came[0])


def forget_handlers() -> None:
    """In a forked worker, undo what it has inherited of these."""
    global _put_off
    _put_off = None
    for each in _SIGNALS:
        if signal.getsignal(each) is _handle:
            signal.signal(each, signal.SIG_DFL)


def _handle(number: int, frame: Any = None) -> None:
    if _put_off == []:
        _put_off.append(number)
    else:
        raise KeyboardInterrupt if number == signal.SIGINT else Terminated(number)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
