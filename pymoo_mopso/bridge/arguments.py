"""Checks of an algorithm's arguments, of which pymoo's base class would take any in silence."""

import difflib
import inspect
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination, NoDuplicateElimination

from ..core.user_code import tell_user


def arguments_of(*classes: type) -> set[str]:
    """Return the names that the constructors of the classes take."""
    signatures = [inspect.signature(each.__init__) for each in classes]  # type: ignore[misc]
    return {name for each in signatures for name in each.parameters} - {"self", "args", "kwargs"}


_PYMOO_ARGUMENTS = arguments_of(Algorithm)
_OF_THE_RUNNER = {
    *("journal", "trust_journal", "rerun_failed", "n_workers", "executor", "timeout", "retries"),
    *("max_failures", "workdir", "template", "keep"),
}
_ARGUMENTS_OF_PLUS = ("crossover", "n_offsprings", "ref_dirs", "ref_points", "epsilon", "dynamic")
_ALSO_TAKEN_BY = {"epsilon": "OMOPSO", "ref_points": "MOPSOCDRSurrogate"}
_ONLY_OF_GENETIC_ALGORITHMS = (
    *("mating", "selection", "survival", "normalization"),
    *("weights", "extreme_points_as_reference_points", "pop_per_ref_point", "mu"),
    *("n_neighbors", "decomposition", "prob_neighbor_mating", "alpha", "adapt_freq"),
    *("perc_detect_change", "perc_diversity", "version"),
)
_NO_X0 = "a swarm has no x0: give it your starting points as sampling=[x0]"


def refuse_unknown(cls: type, kwargs: Mapping[str, Any]) -> None:
    """Raise on an argument that pymoo's base class would swallow."""
    for name in kwargs:
        if name in _ARGUMENTS_OF_PLUS:
            other = _ALSO_TAKEN_BY.get(name)
            takers = f"MOPSOCDRPlus and {other} take" if other else "MOPSOCDRPlus takes"
            raise TypeError(f"{cls.__name__} has no argument {name!r}; {takers} it")
        if name in _ONLY_OF_GENETIC_ALGORITHMS:
            raise TypeError(
                f"{cls.__name__} is a swarm, and has no {name}: leave that argument out"
            )
        if name == "x0":
            raise TypeError(_NO_X0)
        if name not in _PYMOO_ARGUMENTS:
            close = difflib.get_close_matches(name, arguments_of(*cls.__mro__), n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"{cls.__name__} has no argument {name!r}{hint}")


def refuse_misplaced(cls: type, kwargs: dict[str, Any]) -> None:
    """Raise on a swarm's argument given to `setup`, which would store it unchecked or unused."""
    for name in kwargs:
        if name == "x0":
            raise TypeError(_NO_X0)
        if name not in _PYMOO_ARGUMENTS and name in arguments_of(*cls.__mro__):
            raise TypeError(f"give {name!r} to {cls.__name__}(...), not to minimize or setup")
        if name in _OF_THE_RUNNER:
            tell_user(f"pymoo's minimize ignores {name}; call pymoo_mopso.minimize_async instead")


def warn_if_unused(
    cls: type, name: str, value: Any, parts: list[str], kwargs: Mapping[str, Any]
) -> None:
    """Warn if an argument differs from its default, and the parts that it sets are replaced."""
    given = {part for part, rule in kwargs.items() if rule is not None}
    if "mutation" in given:
        given.add("turbulence")
    if given.issuperset(parts) and value != inspect.signature(cls).parameters[name].default:
        tell_user(
            f"{name} has no effect: it is a setting of {cls.__name__}'s own {' and '.join(parts)}, "
            "which you have replaced; leave it out"
        )


def checked_elimination(rule: Any) -> DuplicateElimination | bool | None:
    """Return `eliminate_duplicates` as a swarm takes it."""
    if not isinstance(rule, DuplicateElimination | bool | None):
        raise TypeError(
            "eliminate_duplicates must be True, False or a pymoo DuplicateElimination, "
            f"not {rule!r}"
        )
    return False if isinstance(rule, NoDuplicateElimination) else rule


def checked_log_scale(value: Any) -> tuple[Any, ...]:
    """Return `log_scale` as a tuple of names or numbers."""
    listed = () if value is None else (value,) if isinstance(value, str | Integral) else value
    listed = tuple(listed) if isinstance(listed, Iterable) else (listed,)
    if any(isinstance(each, bool | np.bool_ | float) for each in listed):
        raise TypeError(f"log_scale takes the names or numbers of variables, not {value!r}")
    return listed
