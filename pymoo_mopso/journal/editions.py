"""A journal's rows in today's terms, after its problem's variables or goals have changed.

A measured value is never rewritten. The journal keeps each earlier edition of the schema, with the
last row that it covers, so a change can also be taken back without loss.
"""

import bisect
import copy
import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pymoo.core.problem import Problem

from ..compat.journal import with_labels
from ..problem.design import goals_of
from ..problem.goals import Goals
from ..problem.schema import Schema
from ..records.evaluations import UNCHECKED, Evaluations
from ..records.judge import Judgement, judge
from .rows import Table, decoded
from .store import content_of

Description = dict[str, Any]
"""A journal's table `problem`: today's schema, the earlier ones, and what the checks need."""

_SCHEMA_KEYS = ("variables", "outputs", "goals")


class Unchecked(NamedTuple):
    """Rows of one time whose values the problem has not been seen to give since.

    Attributes:
        outputs: Those that are in doubt; None for all.
        change: What was seen to have changed, in words.
    """

    rows: list[int]
    outputs: list[str] | None = None
    change: str = ""
    doubt: int = UNCHECKED

    def matters_to(self, goals: Goals) -> bool:
        return self.outputs is None or not set(self.outputs).isdisjoint(goals.needed)


def designs_in(path: Path, problem: Problem | None = None) -> Judgement:
    """Return a journal's designs in the order in which they ended, under its latest schema.

    A `problem` that is to start from them says what its options are, and which outputs it needs.
    """
    stored, table = content_of(path)
    if "variables" not in stored:
        raise ValueError(f"the journal {path} is empty")
    if problem is None:
        return judged(table, stored, Schema.from_data(stored))
    stored = with_labels(stored, problem, path)
    return judged(table, stored, Schema.from_data(stored), goals_of(problem))


def judged(
    table: Table, stored: Description, schema: Schema, goals: Goals | None = None
) -> Judgement:
    """Return the last row of each design, but none that was replaced or is another problem's.

    Those that need a check before `goals`, or the schema's, can rest on them are in doubt.
    """
    rows, after = evaluations_in(table, stored), stored["begins_after"]
    last = sorted(dict(zip(rows.number, range(len(rows)), strict=True)).values())
    rows = rows.take(i for i in last if rows.row[i] > after and (rows.counts[i] or rows.origin[i]))
    due = [each for each in unchecked_in(stored) if each.matters_to(goals or schema.goals)]
    doubts = {row: each.doubt for each in sorted(due, key=lambda g: g.doubt) for row in each.rows}
    return judge(rows.changed(doubt=[doubts.get(row, 0) for row in rows.row]), schema)


def unchecked_in(stored: Description) -> list[Unchecked]:
    """Return a journal's groups of unchecked rows."""
    return [Unchecked(**each) for each in stored.get("unchecked", ())]


def evaluations_in(table: Table, stored: Description) -> Evaluations:
    """Return all rows, with their outputs under the names that the latest schema has for them."""
    editions: list[Description] = [
        *stored.get("earlier", ()),
        stored | {"up_to": math.inf, "columns": None},
    ]
    evaluations, start = Evaluations.of({}, []), 0
    for place, edition in enumerate(editions):
        end = max(start, bisect.bisect(table["id"], edition["up_to"]))
        own = decoded(
            {name: each[start:end] for name, each in table.items()}, Schema.from_data(edition)
        )
        if edition is not editions[-1]:
            own = own.renamed(_todays_names(editions[place:]))
        evaluations, start = evaluations.join(own), end
    order = Schema.from_data(stored).names
    return evaluations.changed(variables={name: evaluations.variables[name] for name in order})


def has_changed(stored: Description, today: Description) -> bool:
    """Tell whether the variables or the goals differ. The options 1 and True do."""
    old, new = ([each.get(key) for key in _SCHEMA_KEYS] for each in (stored, today))
    return json.dumps(old, sort_keys=True) != json.dumps(new, sort_keys=True)


def with_edition(
    stored: Description, last_row: int, columns: Mapping[str, str] | None, units: Mapping[str, str]
) -> list[Description]:
    """Return the earlier editions, now that the stored schema becomes one of them.

    `columns` gives its name for each of the new f1, g1 and so on that it has; None if all stay.
    `units` are those that were only misnamed, by their outputs.
    """
    last = {key: stored.get(key) for key in _SCHEMA_KEYS} | {"up_to": last_row, "columns": columns}
    editions: list[Description] = copy.deepcopy([*stored.get("earlier", ()), last])
    for own in (each["goals"]["units"] for each in editions if each["goals"]):
        own |= {n: u for n, u in units.items() if own.get(n) == stored["goals"]["units"][n]}
    return editions


def _todays_names(editions: list[Description]) -> Callable[[str], str | None]:
    """Return what the last of the editions calls an output of the first."""
    old, new = (Schema.from_data(each).goals for each in (editions[0], editions[-1]))
    names = {name: name for name in old.needed}
    for columns in (each["columns"] for each in editions if each["columns"] is not None):
        later = {before: after for after, before in columns.items()}
        names = {first: later[name] for first, name in names.items() if name in later}

    def todays_name(name: str) -> str | None:
        if old.is_numbered:
            return names.get(name) if name in old.needed else new.name_of(old.key_of(name))
        return new.name_for(name, old.units.get(name, ""))

    return todays_name
