"""The arguments `ref_dirs`, `ref_points` and `epsilon`: their checks, and their form on arrays."""

import difflib
import pickle
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from ..core.arrays import Floats
from ..core.checks import number
from ..core.user_code import tell_user
from ..operators.contribution import prune_by_contribution
from ..problem.design import goals_of
from ..problem.goals import Goals
from ..swarm.preferences import Directions, Preference, Targets
from .run import Run

NamedTargets = list[dict[str, float]]

_DEFAULT_EPSILON = 0.001  # As in pymoo's RNSGA2.
_MAX_NICHES = 500  # Around targets. Memory grows with their number times the archive's size.


class PreferenceArguments(NamedTuple):
    """The user's arguments, after all checks that need no problem."""

    ref_dirs: Floats | None
    ref_points: Floats | NamedTargets | None
    epsilon: float | None

    @staticmethod
    def checked(ref_dirs: Any, ref_points: Any, epsilon: Any) -> "PreferenceArguments":
        """Return the arguments, or raise on one that is wrong or conflicts with another."""
        if ref_dirs is not None and ref_points is not None:
            raise ValueError("give ref_dirs or ref_points, not both")
        return PreferenceArguments(
            _checked_directions(ref_dirs),
            _checked_targets(ref_points),
            None if epsilon is None else number("epsilon", epsilon, most=1.0),
        )

    def refuse_small_archive(self, archive_size: int) -> None:
        """Raise if the archive could not keep the best design for each direction or target."""
        for name, rows in (("ref_dirs", self.ref_dirs), ("ref_points", self.ref_points)):
            if rows is not None and len(rows) > archive_size:
                raise ValueError(
                    f"archive_size is {archive_size}, which cannot hold a design for each of the "
                    f"{len(rows)} {name}; raise it"
                )

    def preference_for(self, problem: Problem, archive_size: int) -> Preference | None:
        """Return what the arguments ask of a problem's F; None if they ask nothing."""
        self.refuse_small_archive(archive_size)
        if self.ref_dirs is not None:
            _refuse_other_width("ref_dirs", self.ref_dirs, problem)
            return Directions(self.ref_dirs)
        if self.ref_points is not None:
            targets = _as_objectives(self.ref_points, goals_of(problem))
            _refuse_other_width("ref_points", targets, problem)
            spacing = _DEFAULT_EPSILON if self.epsilon is None else self.epsilon
            return Targets(targets, spacing, max(len(targets), min(archive_size, _MAX_NICHES)))
        return None


class PreferenceRun(Run):
    """The run of an algorithm that takes a preference, which the user may change at any time."""

    _last_watched: Any = None

    def preference_arguments(self) -> tuple[Any, Any, Any]:
        """Return the algorithm's `ref_dirs`, `ref_points` and `epsilon`."""
        raise NotImplementedError

    def watched(self) -> Any:
        """Return the arguments that `derived_fields` uses, in a form that compares by value.

        A user may write into an array or a dict of targets.
        """
        return self._has_preference() and pickle.dumps(self.preference_arguments())

    def follow_changes(self, is_forced: bool = False) -> None:
        algorithm, watched = self.algorithm, self.watched()
        has_changed = watched != self._last_watched
        if (
            has_changed
            and self._has_preference()
            and algorithm.pruning is not prune_by_contribution
        ):
            ignored = "ref_dirs and ref_points" if hasattr(algorithm, "ref_dirs") else "ref_points"
            tell_user(f"{type(algorithm).__name__} ignores {ignored} beside your own pruning")
        super().follow_changes(is_forced or has_changed)
        self._last_watched = watched

    def preference(self) -> Preference | None:
        """Return what the algorithm's arguments ask for; None if they ask for the whole front."""
        algorithm = self.algorithm
        if not (self._has_preference() and algorithm.pruning is prune_by_contribution):
            return None
        checked = PreferenceArguments.checked(*self.preference_arguments())
        return checked.preference_for(algorithm.problem, algorithm.archive_size)

    def _has_preference(self) -> bool:
        ref_dirs, ref_points, _ = self.preference_arguments()
        return ref_dirs is not None or ref_points is not None


def _checked_directions(ref_dirs: Any) -> Floats | None:
    if ref_dirs is None:
        return None
    directions = _checked_rows("ref_dirs", ref_dirs)
    _refuse_rows("ref_dirs", (directions < 0).any(axis=1), "a negative value")
    _refuse_rows("ref_dirs", ~directions.any(axis=1), "only zeros")
    return directions


def _checked_targets(ref_points: Any) -> Floats | NamedTargets | None:
    if ref_points is None:
        return None
    listed = [ref_points] if isinstance(ref_points, Mapping) else ref_points
    if not (isinstance(listed, list | tuple) and any(isinstance(e, Mapping) for e in listed)):
        if hasattr(ref_points, "to_dict"):  # In a pandas object, the labels say what is meant.
            raise TypeError(
                "ref_points takes no pandas object; give table.to_dict('records') to match its "
                "columns by name, or table.to_numpy() to match them by position"
            )
        return _checked_rows("ref_points", ref_points)
    if not all(isinstance(each, Mapping) for each in listed):
        raise TypeError("ref_points mixes dicts and rows of numbers; give every target as a dict")
    return [
        {name: number(f"ref_points[{name!r}]", value, -np.inf) for name, value in each.items()}
        for each in listed
    ]


def _as_objectives(targets: Floats | NamedTargets, goals: Goals) -> Floats:
    """Return targets in the order and the signs of F."""
    names = [term.name for term in goals.objectives]
    if isinstance(targets, list):
        values = np.array([_values_by_name(target, names) for target in targets])
        return values * [term.sign for term in goals.objectives]
    if goals.maximize:
        example = ", ".join(f"{name!r}: ..." for name in names)
        raise ValueError(
            f"the problem maximises {goals.maximize[0]!r}, so the signs in a row of ref_points are "
            f"ambiguous; give each target by name, as in {{{example}}}"
        )
    return targets


def _checked_rows(name: str, value: Any) -> Floats:
    try:
        rows = np.array(value, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be rows of numbers of one length, not {value!r}") from None
    if rows.ndim != 2 or rows.size == 0 or np.ndim(value) == 0:
        raise ValueError(f"{name} must have shape (rows, objectives), not {np.shape(value)}")
    _refuse_rows(name, ~np.isfinite(rows).all(axis=1), "NaN or an infinite value")
    return rows


def _refuse_rows(name: str, is_wrong: Any, fault: str) -> None:
    if is_wrong.any():
        raise ValueError(f"{name} has {fault} in row {is_wrong.argmax()}, which is not allowed")


def _refuse_other_width(name: str, rows: Floats, problem: Problem) -> None:
    if problem.n_obj < 2:
        raise ValueError(f"{name} needs a problem with two or more objectives")
    if rows.shape[1] != problem.n_obj:
        raise ValueError(
            f"{name} has {rows.shape[1]} values in each row, and the problem has "
            f"{problem.n_obj} objectives"
        )


def _values_by_name(target: Mapping[str, float], names: list[str]) -> list[float]:
    """Return a target's value for each objective, in the user's signs."""
    listed = ", ".join(map(repr, names))
    if unknown := [name for name in target if name not in names]:
        name = unknown[0]
        close = difflib.get_close_matches(str(name), names, n=1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise ValueError(
            f"ref_points names {name!r}, which is not an objective{hint}; the objectives are "
            f"{listed}"
        )
    if missing := [name for name in names if name not in target]:
        raise ValueError(f"ref_points lacks {missing[0]!r}; give a value for each of {listed}")
    return [target[name] for name in names]
