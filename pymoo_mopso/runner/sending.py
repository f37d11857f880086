"""Sending the user's objects to another process, so that an error there names the user's file."""

import io
import marshal
import pickle
from collections.abc import Callable
from types import CodeType
from typing import Any

from ..core.user_code import describe


class CannotEvaluateError(ValueError):
    """These workers can evaluate no point at all, as when the problem does not get to them."""


def dumps(value: Any) -> bytes:
    """Pickle as cloudpickle does, which from 3.1.3 on drops the file of the code that it sends."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, obj: Any) -> Any:
            if isinstance(obj, CodeType):
                return marshal.loads, (marshal.dumps(obj),)
            return super().reducer_override(obj)

    Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


class Portable:
    """A function that travels as the bytes of `dumps`, whoever pickles it and however often."""

    def __init__(self, function: Callable[[], Any] | bytes) -> None:
        self._function = function

    def __call__(self) -> Any:
        function = self._function
        return (pickle.loads(function) if isinstance(function, bytes) else function)()

    def __reduce__(self) -> tuple[Any, ...]:
        function = self._function
        return Portable, (function if isinstance(function, bytes) else dumps(function),)


def packed(problem: Any) -> bytes:
    """Return a problem as it is sent to workers."""
    try:
        return dumps(problem)
    except Exception as error:
        raise CannotEvaluateError(
            f"the problem cannot be pickled for the workers: {describe(error)}. "
            "Open files, locks and connections inside _evaluate"
        ) from error


def unpacked(sent: bytes) -> Any:
    """Undo `packed`, in a worker."""
    try:
        return pickle.loads(sent)
    except Exception as error:
        raise CannotEvaluateError(
            f"a worker cannot unpickle the problem: {describe(error)}"
        ) from None
