"""The settings of any algorithm, problem or termination, as text that can be compared."""

import ast
import dataclasses
import functools
import hashlib
import inspect
import linecache
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination

Settings = dict[str, str]

# What the study sets itself, and what cannot change a front.
_IGNORED = {
    Algorithm: {"termination", "seed", "output", "display", "verbose", "save_history"},
    Problem: {"cache", "elementwise_runner", "callback"},
    Termination: {"perc"},
}
_LONGEST_LISTED = 30  # A longer list or dict is data, and is stored as a digest.
_LIBRARIES = ("pymoo", "pymoo_mopso", "numpy", "scipy", "builtins", "abc")


def settings_of(value: Any) -> Settings:
    """Flatten an object into paths and values, such as `mating.crossover.eta.value: 15`."""
    return {path.lstrip("."): text for path, text in _walk(value, "", ())}


def first_difference(stored: Settings, given: Settings) -> str | None:
    """Name a setting that differs. One that only a newer or older release has does not count."""
    for path, text in given.items():
        if stored.get(path, text) != text:
            if path.endswith("<code>"):
                owner = path.removesuffix("<code>").rstrip(".")
                return f"the source code of {owner or 'it'} has changed"
            return f"{path or 'the type'} was {stored[path]} and is now {text}"
    return None


def _walk(value: Any, path: str, parents: tuple[int, ...]) -> Iterator[tuple[str, str]]:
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
        if code := _code(value):
            yield f"{path}.<code>", code
        inner = [
            setting
            for name, child in children.items()
            for setting in _walk(child, f"{path}.{name}", (*parents, id(value)))
        ]
        if len(children) > _LONGEST_LISTED and not hasattr(value, "__dict__"):
            inner = [(f"{path}.<digest>", digest(str(inner).encode()))]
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
    if inspect.isfunction(value) and not _is_library(value):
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
    ignored = next((names for cls, names in _IGNORED.items() if isinstance(value, cls)), set())
    ours = any(cls.__module__.startswith("pymoo_mopso") for cls in type(value).__mro__)
    attributes = getattr(value, "__dict__", {})
    if dataclasses.is_dataclass(value) and not attributes:  # It has slots.
        attributes = {
            each.name: getattr(value, each.name, None) for each in dataclasses.fields(value)
        }
    return type(value).__name__, {
        name: child
        for name, child in attributes.items()
        if name not in ignored and not (ours and name.startswith("_"))
    }


def _is_library(value: Any) -> bool:
    return (value.__module__ or "").partition(".")[0] in _LIBRARIES


def _code(value: Any) -> str:
    """Digest the user's own function, problem, algorithm or operator; comments do not count."""
    if inspect.isfunction(value):
        functions = [] if _is_library(value) else [value]
    elif callable(value) or isinstance(value, Problem | Algorithm | Termination):
        classes = [cls for cls in type(value).__mro__ if not _is_library(cls)]
        functions = [
            each for cls in classes for each in vars(cls).values() if inspect.isfunction(each)
        ]
    else:
        return ""
    sources = sorted({text for function in functions for text in _sources(function)})
    return digest("\n".join(sources).encode()) if sources else ""


def _sources(function: Any) -> set[str]:
    """Return a function's code, and the top-level definitions in its file that it uses."""
    try:
        module = ast.parse("".join(linecache.getlines(function.__code__.co_filename)))
        waiting: list[ast.AST] = [ast.parse(textwrap.dedent(inspect.getsource(function)))]
    except (OSError, SyntaxError):  # Typed at a prompt, or a lambda amid other code.
        return set()
    definitions: dict[str, ast.AST] = {}
    for node in module.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            definitions[node.name] = node
        elif isinstance(node, ast.Assign):
            definitions.update({name: node for target in node.targets for name in _names(target)})
    if function.__name__ == "<lambda>":  # Its source is the whole line.
        waiting = [node for node in ast.walk(waiting[0]) if isinstance(node, ast.Lambda)]
    elif owner := definitions.pop(function.__qualname__.rpartition(".")[0], None):
        waiting.append(owner)
    texts = set()
    while waiting:
        current = waiting.pop()
        texts.add(ast.unparse(current))
        waiting += [definitions.pop(name) for name in _names(current) if name in definitions]
    return texts


def _names(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def digest(content: bytes) -> str:
    """Return a short text that changes whenever the content does."""
    return hashlib.sha256(content).hexdigest()[:12]
