"""Digests of the user's code that a problem can reach, to name what has changed since a run.

They are taken from the live objects, so they cover a notebook's cells and imported modules. They
are only a hint: the verdict on a problem comes from its behaviour, in `evidence.py`.
"""

import contextlib
import dis
import functools
import importlib.util
import inspect
import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from types import CodeType
from typing import Any

from ..core.user_code import is_users_file
from .settings import digest

_MOST_OBJECTS, _MOST_ITEMS = 20_000, 100  # In all, and of one container.
_CONSTANTS = (bool, int, float, complex)


def code_of(problem: Any) -> dict[str, str]:
    """Return a digest for each function, by its name, and for each global number that those use."""
    found: dict[str, set[str]] = {}
    waiting = [problem]
    seen: dict[int, Any] = {}  # It holds the objects, so that no other one gets their id.
    while waiting and len(seen) < _MOST_OBJECTS:
        value = waiting.pop()
        if id(value) not in seen:
            seen[id(value)] = value
            with contextlib.suppress(Exception):  # A proxy may raise at any touch.
                if inspect.isfunction(value) and is_users_file(value.__code__.co_filename):
                    for name, text in _texts_of(value, waiting):
                        found.setdefault(name, set()).add(text)
                waiting += _parts_of(value)
    return {name: digest(repr(sorted(texts)).encode()) for name, texts in found.items()}


def changed_code(stored: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Return the names whose digests differ. One that only one side has is not among them."""
    return [name for name, text in now.items() if stored.get(name, text) != text]


def _parts_of(value: Any) -> Iterable[Any]:
    """Return what a value holds that could be, or could lead to, the user's code."""
    if isinstance(value, Mapping):
        return islice(value.values(), _MOST_ITEMS)
    if isinstance(value, list | tuple):
        return value[:_MOST_ITEMS]
    if inspect.ismethod(value):
        return value.__func__, value.__self__
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if isinstance(value, property):
        return (value.fget,)
    if inspect.isfunction(value):
        return value.__defaults__, *(cell.cell_contents for cell in value.__closure__ or ())
    if inspect.isclass(value):
        return [each for cls in value.__mro__ if _is_users(cls) for each in vars(cls).values()]
    if inspect.ismodule(value):
        return ()
    held = getattr(value, "__dict__", {}).values()
    return type(value), inspect.getattr_static(value, "__func__", None), *held


def _texts_of(function: Any, waiting: list[Any]) -> Iterator[tuple[str, str]]:
    """Yield the name and content of a function and its numbers; add to `waiting` what it uses."""
    codes = list(_nested(function.__code__))
    texts = [(code.co_code, code.co_names, _constants(code)) for code in codes]
    yield _named(function.__module__, function.__qualname__), repr(texts)
    names = {name for code in codes for name in code.co_names}
    spaces, visited = [function.__globals__], set()
    while spaces:
        space = spaces.pop()
        for name in names & space.keys():
            value = space[name]
            if isinstance(value, _CONSTANTS):
                yield _named(space.get("__name__"), name), repr(value)
            elif not inspect.ismodule(value):
                waiting.append(value)
            elif _is_users(value) and id(value) not in visited:
                visited.add(id(value))
                spaces.append(vars(value))
    for name in (each.argval for code in codes for each in _imports(code)):
        spec = importlib.util.find_spec(name.partition(".")[0]) if name else None
        if spec and spec.has_location and spec.origin and is_users_file(spec.origin):
            yield Path(spec.origin).name, digest(repr(Path(spec.origin).read_bytes()).encode())


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _nested(each)


def _constants(code: CodeType) -> list[Any]:
    listed = [each for each in code.co_consts if not isinstance(each, CodeType)]
    return [sorted(map(repr, each)) if isinstance(each, frozenset) else each for each in listed]


def _imports(code: CodeType) -> Iterator[dis.Instruction]:
    return (each for each in dis.get_instructions(code) if each.opname == "IMPORT_NAME")


def _is_users(value: Any) -> bool:
    """Tell whether a class or a module comes from a user's file or from none, as in a notebook."""
    module = value if inspect.ismodule(value) else sys.modules.get(value.__module__)
    if module is None or module.__name__ == "__main__":
        return True
    return is_users_file(getattr(module, "__file__", None) or "<frozen")


def _named(module: str | None, name: str) -> str:
    is_nameless = not module or module.startswith("_")  # A script, or a problem's file.
    return name if is_nameless else f"{module}.{name}"
