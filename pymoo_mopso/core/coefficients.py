"""Attributes that read as plain numbers, and that pymoo's `HyperparameterProblem` can tune."""

from typing import Any

from pymoo.core.variable import Real, Variable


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
        if isinstance(value, float):
            value = Real(value, bounds=self._bounds)
        elif isinstance(value, tuple) and [type(each) for each in value] == [float, float]:
            start, end = (Real(each, bounds=self._bounds) for each in value)
            value = {"start": start, "end": end, "pair": value}
        vars(instance)[self._name] = value

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        if self._name not in vars(instance):
            raise AttributeError(self._name)
        stored = vars(instance)[self._name]
        if isinstance(stored, Variable):
            return stored.value
        if isinstance(stored, dict) and "pair" in stored:
            # The same tuple each time, as a run notices a new setting by its identity.
            if (pair := (stored["start"].value, stored["end"].value)) != stored["pair"]:
                stored["pair"] = pair
            return stored["pair"]
        return stored
