"""The finished evaluations of a run, by which a second telling is recognised."""

from collections import deque
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..compat.receipts import Receipts
from ..core.arrays import Floats, Indices, Mask
from ..core.pareto import is_among, row_keys
from ..core.points import Points, table_of
from ..problem.goals import Goals
from ..problem.schema import Schema
from ..records.evaluations import OK, Evaluations
from ..records.individuals import from_points
from ..records.judge import Judgement, Verdict, judge
from ..records.matching import NO_MATCH, same_evaluations, same_rows
from ..swarm.ledger import UNNUMBERED

# How an evaluation came to the run: as a proposed point, slightly rounded, in any other way, or as
# a row of the user's results. Those rows stay in the log for good, as they do in the user's table.
AS_PROPOSED, ROUNDED, OTHER, TABLE_ROW, UNLOGGED = range(5)
_MAX_RECENT = 1000  # Of all other evaluations.


class EvaluationLog:
    """Holds the variables and the needed outputs of evaluations, under their numbers.

    Attributes:
        aside: The user's rows that a swarm cannot hold whole, such as those outside the bounds.
        forgotten_up_to: The highest number of an evaluation that is not in the log. It is all that
            a generation on the fast array path leaves here.
        receipts: Further evaluations, of which a checkpoint had only digests.
    """

    def __init__(self) -> None:
        self.aside = Evaluations.of({}, [])
        self.forgotten_up_to = 0
        self.receipts = Receipts()
        # Read-only blocks of rows. The columns are the route and then those of `Points`.
        self._table_rows: list[Floats] = []
        self._recent: deque[Floats] = deque()
        self._n_recent = 0

    def add(self, points: Points, routes: Indices) -> None:
        """Log numbered evaluations, each with the route by which it came."""
        self._add_rows(np.concatenate((routes[:, None], table_of(points)), axis=1))

    def set_aside(self, old: Judgement) -> None:
        """Keep those rows that a swarm cannot hold whole."""
        is_held = old.has(Verdict.USABLE) & (old.status == OK)
        self.aside = self.aside.join(old.evaluations.take((~is_held).nonzero()[0]))

    def match(
        self,
        points: Points,
        goals: Goals,
        routes: Collection[int] | None = None,
        held: Sequence[Points] = (),
        cheap: Collection[str] = (),
    ) -> Indices:
        """Return the number of the evaluation that each point repeats, or NO_MATCH.

        Args:
            points: Each logged evaluation accounts for at most one of them.
            goals, cheap: As for `same_evaluations`.
            routes: Those by which the evaluation must have come; by default, any.
            held: Further evaluations to look among.
        """
        known = self.known(points, routes, held)
        rows = same_evaluations(known, points, goals, cheap)
        numbers = np.append(known.numbers, NO_MATCH)[rows]
        numbers[self.receipts.has_values(points) & ~is_among(points.X, known.X)] = UNNUMBERED
        return numbers

    def known(
        self, like: Points, routes: Collection[int] | None = None, held: Sequence[Points] = ()
    ) -> Points:
        """Return each evaluation that is logged or `held` once, with the columns of `like`."""
        blocks = [table_of(like)[:0], *map(table_of, held)]
        if len(rows := self._rows()):
            is_wanted = slice(None) if routes is None else np.isin(rows[:, 0], list(routes))
            blocks.append(rows[is_wanted, 1:])
        table, n_var = np.concatenate(blocks), like.X.shape[1]
        if held:
            keys = row_keys(np.column_stack((table[:, -1], table[:, :n_var])))
            table = table[list(dict(zip(keys, range(len(table)), strict=True)).values())]
        return Points(table, n_var, like.F.shape[1], has_numbers=True)

    def has_designs(self, numbers: Indices, X: Floats) -> Mask:
        """Mark the designs that are logged under these very numbers."""
        is_logged = self.receipts.has_designs(numbers, X)
        if len(rows := self._rows()):
            known = np.column_stack((rows[:, -1], rows[:, 1 : 1 + X.shape[1]]))
            is_logged |= same_rows(known, np.column_stack((numbers, X))) != NO_MATCH
        return is_logged

    def remove(self, numbers: Indices) -> None:
        """Drop the evaluations with these numbers."""
        if len(rows := self._rows()):
            self._replace_rows(rows[~np.isin(rows[:, -1], numbers)])
        self.aside = self.aside.take((~np.isin(self.aside.number, numbers)).nonzero()[0])

    def renumber(self, new_numbers: Mapping[int, int]) -> None:
        """Give some evaluations other numbers."""
        if new_numbers and len(rows := self._rows()):
            rows[:, -1] = [new_numbers.get(n, n) for n in rows[:, -1].astype(int).tolist()]
            self._replace_rows(rows)
        self.aside = self.aside.changed(number=[new_numbers.get(n, n) for n in self.aside.number])

    def convert(self, old: Schema, new: Schema) -> None:
        """Express the log in the variables and goals of a changed problem, and empty `aside`."""
        self.aside = Evaluations.of({}, [])
        if len(rows := self._rows()):
            points = Points(rows[:, 1:], len(old.names), old.goals.sizes["F"], has_numbers=True)
            converted = judge(from_points(points, old), new).points()
            self._replace_rows(np.column_stack((rows[:, 0], table_of(converted))))

    def _rows(self) -> Floats:
        blocks = [*self._table_rows, *self._recent]
        return np.concatenate(blocks) if blocks else np.empty((0, 1))

    def _replace_rows(self, rows: Floats) -> None:
        self._table_rows, self._recent, self._n_recent = [], deque(), 0
        self._add_rows(rows)

    def _add_rows(self, rows: Floats) -> None:
        if np.count_nonzero((routes := rows[:, 0]) >= TABLE_ROW):
            if len(table_rows := rows[routes == TABLE_ROW]):
                self._table_rows.append(table_rows)
            rows = rows[routes < TABLE_ROW]
        if len(rows):
            self._recent.append(rows)
            self._n_recent += len(rows)
        while (excess := self._n_recent - _MAX_RECENT) > 0:
            oldest = self._recent.popleft()
            if len(oldest) > excess:
                self._recent.appendleft(oldest[excess:].copy())
            self._n_recent -= len(dropped := oldest[:excess])
            self.forgotten_up_to = max(self.forgotten_up_to, int(max(dropped[:, -1])))

    def as_data(self) -> dict[str, Any]:
        """Return what a checkpoint holds."""
        return {
            "rows": [*self._table_rows, *self._recent],
            "aside": vars(self.aside),
            "forgotten_up_to": self.forgotten_up_to,
            "receipts": self.receipts.keys,
        }

    def load_data(self, data: Mapping[str, Any]) -> None:
        """Undo `as_data`."""
        for rows in data["rows"]:
            self._add_rows(rows)
        self.aside = Evaluations(**data["aside"])
        self.forgotten_up_to, self.receipts = data["forgotten_up_to"], Receipts(data["receipts"])
