"""Attributes that read as plain numbers, and that pymoo's `HyperparameterProblem` can tune."""

import numbers
from typing import Any

from pymoo.core.variable import Real


class Coefficient:
    """A number, or a pair of numbers, that an instance stores as pymoo's `Real` variables.

    pymoo finds hyperparameters by looking for those in an algorithm's `__dict__`. It names the
    numbers of a pair as in `inertia.start` and `inertia.end`. Any other value is stored as it is.

    Args:
        bounds: The range in which a tuner searches. The attribute may lie outside it.
    """

    def __init__(self, bounds: tuple[float, float]) -> None:
        self._bounds = bounds

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: Any, value: Any) -> None:
        if _is_number(value):
            value = Real(value, bounds=self._bounds)
        elif isinstance(value, tuple) and len(value) == 2 and all(map(_is_number, value)):
            start, end = (Real(each, bounds=self._bounds) for each in value)
            value = {"start": start, "end": end, "pair": value}
        vars(instance)[self._name] = value

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        if self._name not in vars(instance):
            raise AttributeError(self._name)
        stored = vars(instance)[self._name]
        if isinstance(stored, Real):
            return stored.value
        if isinstance(stored, dict) and "pair" in stored:
            # The same tuple each time, as a run notices a new setting by its identity.
            if (pair := (stored["start"].value, stored["end"].value)) != stored["pair"]:
                stored["pair"] = pair
            return stored["pair"]
        return stored


def coefficients_of(instance: Any) -> dict[str, Any]:
    """Return an object's coefficients by name, as the plain values that they read as."""
    return {
        name: getattr(instance, name)
        for name in getattr(instance, "__dict__", ())
        if isinstance(getattr(type(instance), name, None), Coefficient)
    }


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real)
