"""The one check of whether stored values belong to a problem: its points must give them again."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.user_code import tell_user

Values = Mapping[str, Any]
"""A point's `F`, `G` and `H`. A stored one that has only `F` was feasible."""

Evaluate = Callable[[list[int]], Sequence[Values | str]]
"""Evaluates the stored points at these places again. Text is the cause of a failure."""

# A solver, another processor or another batch size may round differently. This is a share of the
# value, or of the output's usual size if that is larger.
ROUNDING = 1e-6
_ZERO = {"F": 0.0, "G": 1e-9, "H": 1e-9}
_NOISE_WORTH_A_WORD = 100  # Times the rounding.
_MOST_REPEATS = 5
# Counts and rounded values often repeat by chance, and their gaps are round. So many equal repeats
# show a change: if nothing, one or both of a round gap and an unchanged source speak against it.
_EQUAL_REPEATS = 3, 5, 20
# How many times the spread of the repeats a gap may be: to be noise at once, to be noise once all
# repeats are made, and to be worth a further repeat.
_PLAINLY_NOISE, _STILL_NOISE, _PLAINLY_CHANGED = 3, 10, 100_000


class OtherProblemError(ValueError):
    """A stored point no longer gives its stored values."""


class Finding(NamedTuple):
    """What the check found. With all three empty, the values stand."""

    difference: str = ""  # How the problem has changed.
    failure: str = ""  # Why a stored point could not be evaluated.
    is_noisy: bool = False  # So a change within its noise would not show.

    def report(self, store: str, problem: str, skip: str, way_out: str = "") -> None:
        """Refuse a problem that has changed or cannot be checked, and warn of a noisy one.

        Args:
            store, problem: What the messages call these two.
            skip: The arguments that skip the check.
            way_out: What to do about a problem that has changed.
        """
        if self.failure:
            raise ValueError(
                f"{store} cannot be checked against {problem}, because a stored point now fails: "
                f"{self.failure}. Nothing is lost: mend that and run again; or to skip the check, "
                f"give {skip}"
            )
        if self.difference:
            raise OtherProblemError(
                f"{store} belongs to another problem, or {problem} has changed: "
                f"{self.difference}. {way_out}"
            )
        if self.is_noisy:
            tell_user(
                f"{problem} is noisy, so a small change to it would not show in {store}. To skip "
                f"this check and its evaluations, give {skip}"
            )


def verify(
    stored: Sequence[Values],
    evaluate: Evaluate,
    usual: Sequence[Values] = (),
    is_suspected: bool = False,
) -> Finding:
    """Evaluate the first stored point again, then the others, and repeat those that differ.

    `usual` are further stored values, which only show how large each output tends to be.
    `is_suspected` says that the problem's code or settings are seen to have changed.
    """
    places, noise = list(range(len(stored))), _Noise([*stored, *usual], is_suspected)
    for batch in (places[:1], places[1:]):
        for place, now in zip(batch, evaluate(batch) if batch else (), strict=True):
            repeats = [now]
            while not isinstance(repeats[-1], str) and noise.needs_repeat(stored[place], repeats):
                repeats += evaluate([place])
            if isinstance(repeats[-1], str):
                return Finding(failure=repeats[-1])
            if difference := noise.difference(stored[place], repeats):
                return Finding(difference=difference)
    return Finding(is_noisy=noise.is_notable)


class _Noise:
    """How far each output has been seen to vary at one and the same point."""

    def __init__(self, usual: Sequence[Values], is_suspected: bool) -> None:
        self._usual, self._is_suspected = usual, is_suspected
        self._spread: dict[str, Any] = dict.fromkeys("FGH", 0.0)
        self.is_notable = False

    def needs_repeat(self, stored: Values, repeats: list[Any]) -> bool:
        """Note the spread of the repeats, and tell whether another one could settle the matter."""
        for key in "FGH":
            values = np.array([_floats(each, key) for each in repeats])
            spread = np.nan_to_num(np.ptp(values, axis=0))
            self._spread[key] = np.maximum(self._spread[key], spread)
            rounding = self._rounding(key, values[0])
            self.is_notable |= bool((spread > _NOISE_WORTH_A_WORD * rounding).any())
        if not self._beyond(stored, repeats[-1], _PLAINLY_NOISE):
            return False
        if not (key := self._beyond(stored, repeats[-1], _PLAINLY_CHANGED)):
            return len(repeats) < _MOST_REPEATS
        is_round = _has_round_gap(_floats(stored, key), _floats(repeats[-1], key))
        return len(repeats) < _EQUAL_REPEATS[is_round + (not self._is_suspected)]

    def difference(self, stored: Values, repeats: list[Any]) -> str:
        """Return how the latest values differ from the stored ones by more than noise, if so."""
        now = repeats[-1]
        if key := self._beyond(stored, now, _STILL_NOISE):
            old, new = (_text(_floats(each, key)) for each in (stored, now))
            return f"a stored point had {key} = {old} and now has {new}"
        if "G" not in stored and _floats(now, "G").max(initial=0.0) > _ZERO["G"]:
            return "a stored point was feasible and no longer is"
        return ""

    def _beyond(self, stored: Values, now: Values, spreads: float) -> str:
        """Return the first output that differs by more than rounding and so many spreads."""
        for key in (key for key in "FGH" if key in stored):
            old, new = _floats(stored, key), _floats(now, key)
            if old.shape != new.shape or (np.isnan(old) != np.isnan(new)).any():
                return key
            if (np.abs(old - new) > self._rounding(key, old) + spreads * self._spread[key]).any():
                return key
        return ""

    def _rounding(self, key: str, values: Floats) -> Floats:
        alike = [np.abs(v) for each in self._usual if len(v := _floats(each, key)) == len(values)]
        # The lower median, so that neither a penalty nor a missing value counts as usual.
        usual = np.sort(alike, axis=0)[(len(alike) - 1) // 2] if alike else 0.0
        size = np.fmax(np.abs(values), usual)
        return ROUNDING * size + _ZERO[key] + 1e-12 * np.nan_to_num(size).max(initial=0.0)


def _floats(values: Values, key: str) -> Floats:
    """Return an output with NaN for all that is no usable number, as JSON's infinity is not."""
    floats = np.array(values.get(key, ()), dtype=float).ravel()
    return np.where(np.abs(floats) < np.finfo(float).max, floats, np.nan)


def _has_round_gap(old: Floats, new: Floats) -> bool:
    """Tell whether a value differs by a number of one or two digits."""
    gaps = np.abs(old - new).tolist() if old.shape == new.shape else []
    return any(gap > 0 and abs(float(f"{gap:.2g}") - gap) < ROUNDING * gap for gap in gaps)


def _text(values: Floats) -> str:
    return f"({', '.join(f'{value:.8g}' for value in values[:6])})"
