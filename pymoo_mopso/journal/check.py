"""Whether a journal's evaluations belong to a problem, at the least cost in evaluations.

Rows that cannot be evaluated today stay unchecked, in groups, and each group gets a check of its
own once it matters again. So do all rows for an output that is only carried, if that has changed.
"""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from scipy.spatial.distance import cdist

from ..compat.digests import stored_fingerprint
from ..core.arrays import Floats, Indices, Mask
from ..core.pareto import front, unit_scaled
from ..core.user_code import tell_user
from ..core.values import as_number, as_text, storable
from ..problem.schema import Schema
from ..records.evaluations import INCOMPLETE, OK, SKIPPED, SUSPECT, Evaluations, Outputs
from ..records.judge import Judgement
from ..storage.evidence import ROUNDING, Finding, Values, verify
from ..storage.fingerprint import followed_attributes
from .editions import Description, Unchecked, unchecked_in

Evaluate = Callable[[Evaluations, Floats], list[Evaluations]]
"""Evaluates rows at their X again, as a check, and gives the simulator their numbers."""

# How many points of the front are evaluated again, by what is seen to have changed.
_CHECKED_ANYWAY, _CHECKED_FOR_SETTINGS, _CHECKED_FOR_CODE = 1, 3, 8
_ROWS_FOR_SCALE = 100
_TRUST = "trust_journal=True, or --trust on the command line"
_WAY_OUT = f"Name another file; or to take the stored values as they are, give {_TRUST}"
_WITHOUT_DOUBTFUL = ". A new journal with this one as sampling= takes only the rows that are sound"
_THROUGH_SAMPLING = (
    "Name another file. To keep these results, give design_table of this one as sampling=, with a "
    "column for each new variable, such as the constant that it was"
)


class Check:
    """Compares what a journal has stored with today's problem.

    Attributes:
        agreeing: The outputs that were evaluated again, and gave their stored values each time.
        harmless_numbers: The global numbers that have changed, now or earlier, if the check passes.
    """

    def __init__(
        self,
        path: Path,
        stored: Description,
        today: Description,
        schema: Schema,
        evaluate: Evaluate,
    ) -> None:
        self._path, self._stored, self._today = path, stored, today
        self._goals, self._evaluate = schema.goals, evaluate
        fingerprint, harmless = (
            stored_fingerprint(stored, schema.problem),
            stored.get("harmless_numbers", ()),
        )
        followed = followed_attributes(not schema.goals.is_numbered)
        self._setting, self._code = fingerprint.diff(schema.problem, followed, harmless)
        self.harmless_numbers = sorted(fingerprint.changed_numbers(schema.problem).union(harmless))
        self._fresh: dict[int, Evaluations] = {}  # What `matching_columns` has evaluated, by row.
        self.agreeing: set[str] = set()

    def refuse_other_kind(self, trust: bool) -> None:
        """Raise if the journal's problem has other variables, or is of another class."""
        stored, today = self._stored, self._today
        old, new = ([each["name"] for each in side["variables"]] for side in (stored, today))
        if len(old) != len(new):
            self._refuse(f"it has {len(old)} variables, and this one {len(new)}", _THROUGH_SAMPLING)
        if gone := [name for name in old if name not in new]:
            self._refuse(f"it has a variable {gone[0]!r}, and this one has not", _THROUGH_SAMPLING)
        if Schema.from_data(stored).goals.is_numbered != self._goals.is_numbered:
            self._refuse(f"this one is {today['name']}")
        if stored["name"] != today["name"] and not trust:
            self._refuse(f"this one is {today['name']}", _WAY_OUT)

    def matching_columns(self, designs: Judgement) -> dict[str, str]:
        """Return the old name of each of f1, g1 and so on that has one, by evaluating rows again.

        Only their values show which of the constraints was added or taken away.
        """
        rows = self._untrusted(designs) & _can_run(designs)
        chosen = designs.take(_spread_over_front(designs, rows, self._n_checked())[0])
        outcomes = self._evaluate(chosen.evaluations.all_with(number=0), chosen.X)
        self._fresh = dict(zip(chosen.evaluations.row, outcomes, strict=True))
        for outcome in (each for each in outcomes if each.has_failed[0]):
            self._report(Finding(failure=outcome.cause(0)))
        old = chosen.goals.split(chosen.values)
        new = self._goals.split(self._goals.values_in([each.outputs[0] for each in outcomes]))
        columns: dict[str, str] = {}
        for key, n in self._goals.sizes.items():
            is_alike = n == chosen.goals.sizes[key]
            pairs = {k: k for k in range(n)} if is_alike else _equal_columns(old[key], new[key])
            columns |= {f"{key.lower()}{k + 1}": f"{key.lower()}{i + 1}" for k, i in pairs.items()}
        if outcomes and not any(name.startswith("f") for name in columns):
            before, now = chosen.goals.sizes, self._goals.sizes
            self._refuse(
                f"its outputs were {before} and are now {now}, with no objective in common"
            )
        return columns

    def unchecked_after(self, designs: Judgement) -> list[Unchecked]:
        """Raise unless points of the front give their stored values. Return what stays in doubt."""
        ids, can_run = np.array(designs.evaluations.row, dtype=int), _can_run(designs)
        groups, change = unchecked_in(self._stored), self._setting or self._code
        due = [each for each in groups if each.matters_to(self._goals)]
        left = [each for each in groups if each not in due]
        is_newest = self._untrusted(designs) & ~np.isin(ids, [r for g in due for r in g.rows])
        is_blind = not (is_newest & can_run).any()
        for group in (newest := Unchecked(ids[is_newest].tolist()), *due):
            is_own = np.isin(ids, group.rows)
            if (is_own & can_run).any():
                differing = self._compare(designs, is_own & can_run, group.change)
                left += self._about_carried(differing, group.rows, left)
            rest = group._replace(rows=ids[is_own & ~can_run].tolist())
            if change and group.outputs is None:
                rest = rest._replace(change=change, doubt=SUSPECT if is_blind else group.doubt)
            # If nothing shows a change, a few rows vouch for all of their time.
            if rest.rows and (change or is_blind or group is not newest):
                left.append(rest)
        return left

    def _compare(self, designs: Judgement, rows: Mask, earlier_change: str) -> dict[str, str]:
        """Raise if a needed output has changed; return in words how each other one has."""
        change = earlier_change or self._setting or self._code
        n = _CHECKED_FOR_CODE if earlier_change else self._n_checked()
        places, n_front = _spread_over_front(designs, rows, n)
        if self._fresh:  # These are evaluated already.
            places = np.isin(designs.evaluations.row, list(self._fresh)).nonzero()[0]
        chosen, seen = designs.take(places), defaultdict[int, list[Evaluations]](list)

        def again(some: list[int]) -> list[Values | str]:
            for i, outcome in zip(some, self._outcomes(chosen, some, seen), strict=True):
                seen[i].append(outcome)
            return [self._comparable(seen[i][-1], chosen, i) for i in some]

        usual = designs.values[rows & (designs.cv < np.inf)][-_ROWS_FOR_SCALE:]
        stored = list(map(self._as_values, chosen.values))
        finding = verify(
            stored, again, list(map(self._as_values, usual)), is_suspected=bool(change)
        )
        if finding.difference and change:
            finding = finding._replace(difference=f"{finding.difference} ({change})")
        self._report(finding, _WAY_OUT + _WITHOUT_DOUBTFUL * any(chosen.evaluations.doubt))
        if self._code:
            tell_user(
                f"{self._code} since the journal {self._path} was written. {len(chosen)} of the "
                f"{n_front} points of its front were evaluated again and give their stored values, "
                "so the run goes on; if the change affects other points, name another file"
            )
        differing: dict[str, str] = {}
        for i, old in enumerate(chosen.evaluations.outputs):
            differing |= self._differences(old, seen[i][-1])
        self.agreeing -= differing.keys()
        return differing

    def _differences(self, old: Outputs, outcome: Evaluations) -> dict[str, str]:
        """Compare the outputs on which no goal rests."""
        new, differing = outcome.outputs[0], {}
        compared = set(self._goals.needed) - outcome.derived[0].keys()
        for name in old.keys() & new.keys():
            if name in compared or _agree(old[name], new[name]):
                self.agreeing.add(name)
            else:
                was, now = (as_text(storable(each[name]))[:40] for each in (old, new))
                differing[name] = f"the output {name!r} was {was} and is now {now}"
        return differing

    def _outcomes(
        self, chosen: Judgement, some: list[int], seen: dict[int, list[Evaluations]]
    ) -> list[Evaluations]:
        """Evaluate rows under the number 0; but under their own if that has given the same twice.

        The simulator may be seeded by the number.
        """
        if chosen.evaluations.row[some[0]] in self._fresh:
            return [self._fresh.pop(chosen.evaluations.row[i]) for i in some]
        rows = chosen.evaluations.take(some)
        earlier = self._goals.values_in([each.shown[0] for each in seen[some[0]]])
        is_stuck = len(earlier) == 2 and np.array_equal(earlier[0], earlier[1], equal_nan=True)
        return self._evaluate(rows if is_stuck else rows.all_with(number=0), chosen.X[some])

    def _about_carried(
        self, differing: dict[str, str], rows: list[int], groups: list[Unchecked]
    ) -> list[Unchecked]:
        """Put rows in doubt for some outputs. One such as a time differs each time: warn once."""
        if not differing:
            return []
        known = {name for each in groups for name in each.outputs or ()}
        for name in sorted(differing.keys() - (set() if self._code else known))[:1]:
            tell_user(
                f"{differing[name]}, at a stored point of the journal {self._path}. No goal rests "
                "on it, so the run goes on; before one does, the old rows are checked again"
            )
        covering = [each for each in groups if differing.keys() <= set(each.outputs or ())]
        rows = sorted(set(rows).difference(*(each.rows for each in covering)))
        return [Unchecked(rows, sorted(differing), min(differing.values()), SUSPECT)] * bool(rows)

    def _n_checked(self) -> int:
        if self._code:
            return _CHECKED_FOR_CODE
        return _CHECKED_FOR_SETTINGS if self._setting else _CHECKED_ANYWAY

    def _untrusted(self, designs: Judgement) -> Mask:
        """Mark the results of our own runs; only those after the last trusted one, if any."""
        rows = designs.evaluations
        is_own = rows.is_paid & np.logical_not(rows.has_failed)
        is_later = is_own & (np.array(rows.row) > self._stored.get("trusted_up_to", 0))
        return is_later if is_later.any() else is_own

    def _comparable(self, outcome: Evaluations, chosen: Judgement, i: int) -> Values | str:
        """Return fresh values, without those that the stored row has never had."""
        if outcome.has_failed[0]:
            return outcome.cause(0)
        values = self._goals.values_in(outcome.shown)[0]
        is_lacking = ~np.isfinite(chosen.values[i]) & (chosen.evaluations.status[i] != OK)
        return self._as_values(np.where(is_lacking, np.nan, values))

    def _as_values(self, values: Floats) -> Values:
        """Return F, G and H in the user's units, in which a count is a whole number."""
        return self._goals.split(values * [term.scale for term in self._goals.terms])

    def _refuse(self, difference: str, way_out: str = "Name another file") -> NoReturn:
        raise ValueError(
            f"the journal {self._path} belongs to another problem, {self._stored['name']}: "
            f"{difference}. {way_out}"
        )

    def _report(self, finding: Finding, way_out: str = "") -> None:
        finding.report(f"the journal {self._path}", "the problem", _TRUST, way_out)


def _equal_columns(old: Floats, new: Floats) -> dict[int, int]:
    """Return the column of `old` for each column of `new` that it, and no other, equals."""
    if old.size == 0 or new.size == 0:
        return {}
    is_equal = np.isclose(new[:, :, None], old[:, None, :], ROUNDING, 0.0).all(axis=0)
    is_equal &= (old != 0).any(axis=0)  # Any two constraints may be zero where they hold.
    is_equal &= (is_equal.sum(axis=0) == 1) & (is_equal.sum(axis=1, keepdims=True) == 1)
    return {int(k): int(i) for k, i in np.argwhere(is_equal)}


def _can_run(designs: Judgement) -> Mask:
    """Mark the rows that may be simulated today."""
    is_allowed = designs.schema.cheap_violation(designs.evaluations.derived) == 0
    return designs.schema.space.holds(designs.X) & is_allowed


def _agree(old: Any, new: Any) -> bool:
    """Tell whether two values of an output are the same, but for rounding."""
    if as_number(old) is not None:
        old, new = as_number(old), as_number(new)
    try:
        return bool(np.allclose(old, new, ROUNDING, 0.0, equal_nan=True))
    except (TypeError, ValueError):
        return storable(old) == storable(new)


def _spread_over_front(designs: Judgement, among: Mask, n: int) -> tuple[Indices, int]:
    """Return up to `n` rows of the front that lie far apart, and the size of the front.

    While nothing is feasible, the least violations stand for the front.
    """
    by_status = (
        (among & (designs.status == each)).nonzero()[0] for each in (OK, INCOMPLETE, SKIPPED)
    )
    if (rows := next(filter(len, by_status), None)) is None:
        return np.arange(0), 0
    points = designs.take(rows).points()
    feasible = (points.cv == 0).nonzero()[0]
    members = feasible[front(points.F[feasible])] if len(feasible) else points.cv.argsort()[:n]
    X = unit_scaled(points.X[members])
    # The first lies in the middle: at an end, an objective is often 0 whatever the problem.
    picks = [len(members) // 2]
    while len(picks) < min(n, len(members)):
        picks.append(int(cdist(X, X[picks]).min(axis=1).argmax()))
    return rows[members[picks]], len(members)
