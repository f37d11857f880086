"""The settings of any algorithm, problem or termination, as text that can be compared."""

import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination

from ..core.coefficients import coefficients_of

Settings = dict[str, str]

CODE, DIGEST = "<code>", "<digest>"  # The last parts of the paths that hold digests.

# What the study sets itself, and what cannot change a front.
_IGNORED = {
    Algorithm: {"termination", "seed", "output", "display", "verbose", "save_history"},
    Problem: {"cache", "elementwise_runner", "callback"},
    Termination: {"perc"},
}
_LONGEST_LISTED = 30  # A longer list or dict is data, and is stored as a digest.
_LIBRARIES = ("pymoo", "pymoo_mopso", "numpy", "scipy", "builtins", "abc")


def settings_of(value: Any, code_of: Callable[[Any], str] | None = None) -> Settings:
    """Flatten an object into paths and values, such as `mating.crossover.eta.value: 15`.

    With `code_of`, what that returns for each object is among them, under the path `<code>`.
    """
    return {path.lstrip("."): text for path, text in _walk(value, "", (), code_of)}


def first_difference(stored: Settings, given: Settings) -> str | None:
    """Name a setting that differs. One that only a newer or older release has does not count."""
    for path, text in given.items():
        if stored.get(path, text) != text:
            return f"{path or 'the type'} was {stored[path]} and is now {text}"
    return None


def _walk(
    value: Any, path: str, parents: tuple[int, ...], code_of: Callable[[Any], str] | None
) -> Iterator[tuple[str, str]]:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if value is None or isinstance(value, bool | int | float | str | PurePath):
        yield path, str(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        small = value.size <= 6
        yield (
            path,
            str(value.tolist()) if small else f"array {value.shape} {digest(value.tobytes())}",
        )
    elif isinstance(value, set | frozenset):
        yield path, str(sorted(map(str, value)))
    elif id(value) not in parents and len(parents) < 12:
        text, children = _open(value)
        yield path, text
        if code := code_of and code_of(value):
            yield f"{path}.{CODE}", code
        inner = [
            setting
            for name, child in children.items()
            for setting in _walk(child, f"{path}.{name}", (*parents, id(value)), code_of)
        ]
        if len(children) > _LONGEST_LISTED and not hasattr(value, "__dict__"):
            inner = [(f"{path}.{DIGEST}", digest(str(inner).encode()))]
        yield from inner


def _open(value: Any) -> tuple[str, Mapping[Any, Any]]:
    """Return what kind of thing a value is, and what it holds."""
    if isinstance(value, Mapping):
        return f"dict of {sorted(map(str, value))}", value
    if isinstance(value, list | tuple | range | np.ndarray):
        items = list(value.flat if isinstance(value, np.ndarray) else value)
        return f"{len(items)} items", dict(enumerate(items))
    if isinstance(value, functools.partial):
        return "partial", {"func": value.func, "args": value.args, "keywords": value.keywords}
    if inspect.isfunction(value) and not is_library(value):
        return value.__name__, {
            "defaults": value.__defaults__,
            **inspect.getclosurevars(value).nonlocals,
        }
    if (
        inspect.isroutine(value)
        or inspect.isclass(value)
        or inspect.ismodule(value)
        or isinstance(value, np.ufunc)
    ):
        return value.__name__, {}
    if hasattr(value, "to_numpy"):  # A pandas table, whose attributes are caches.
        return type(value).__name__, {"values": value.to_numpy()}
    ours = any(cls.__module__.startswith("pymoo_mopso") for cls in type(value).__mro__)
    return type(value).__name__, {
        name: child
        for name, child in attributes_of(value).items()
        if not (ours and name.startswith("_"))
    }


def attributes_of(value: Any) -> dict[str, Any]:
    """Return those of an object's attributes that could change a front."""
    ignored = next((names for cls, names in _IGNORED.items() if isinstance(value, cls)), set())
    attributes = getattr(value, "__dict__", {})
    if dataclasses.is_dataclass(value) and not attributes:  # It has slots.
        attributes = {
            each.name: getattr(value, each.name, None) for each in dataclasses.fields(value)
        }
    if isinstance(value, Algorithm):
        attributes = attributes | coefficients_of(value)
    return {name: child for name, child in attributes.items() if name not in ignored}


def is_library(value: Any) -> bool:
    """Tell whether a function or a class is pymoo's, ours, or of what those are built on."""
    return (value.__module__ or "").partition(".")[0] in _LIBRARIES


def digest(content: bytes) -> str:
    """Return a short text that changes whenever the content does."""
    return hashlib.sha256(content).hexdigest()[:12]
