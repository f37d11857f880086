"""Argument checks whose errors name the argument."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return `value`, which must be an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def number(name: str, value: Any, least: float = 0.0, most: float = math.inf) -> float:
    """Return `value`, which must be a finite number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not (math.isfinite(value) and least <= float(value) <= most):
        limits = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        wanted = "finite" if least == -math.inf else f"finite and {limits}"
        raise ValueError(f"{name} must be {wanted}, not {value}")
    return float(value)


def true_or_false(name: str, value: Any) -> bool:
    """Return `value`, which must be a boolean."""
    if not isinstance(value, bool):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return value


def number_pair(
    name: str, value: Any, least: float = 0.0, most: float = math.inf
) -> tuple[float, float]:
    """Return a checked pair; a single number stands for both ends."""
    ends = tuple(value) if isinstance(value, tuple | list) else (value, value)
    if len(ends) != 2:
        raise ValueError(f"{name} must be a number or a pair of numbers, not {value!r}")
    return number(name, ends[0], least, most), number(name, ends[1], least, most)


def part(name: str, value: Any, default: Any, named: Mapping[str, Any] | None = None) -> Any:
    """Return the callable that `value` is or names; for None, the default."""
    if value is None:
        return default
    if named and isinstance(value, str):
        if value not in named:
            options = ", ".join(map(repr, named))
            raise ValueError(f"{name} must be a function or one of {options}, not {value!r}")
        return named[value]
    if isinstance(value, type):
        raise TypeError(f"{name} must be an instance: write {value.__name__}()")
    if not callable(value):
        raise TypeError(f"{name} must be callable, not {value!r}")
    return value
