"""A problem takes over a journal: as it is, after a change of bounds or goals, or not at all."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compat.journal import with_labels
from ..problem.schema import Schema
from ..records.evaluations import OK
from ..records.judge import Judgement, judge
from ..storage.evidence import OtherProblemError
from .check import Check, Evaluate
from .description import description_of
from .editions import Description, has_changed, judged, with_edition
from .rows import Table, cheap_text, decoded
from .store import Journal


class Adopted(NamedTuple):
    """A journal's content in the problem's terms.

    Attributes:
        unfinished: The numbers of the failures that an outage could explain, to be run again. Not
            those that have had that chance, and none if nothing has ever worked: they would stop
            every later run too.
    """

    designs: Judgement
    last_number: int
    has_changed: bool = False
    unfinished: Sequence[int] = ()


def adopt(journal: Journal, schema: Schema, evaluate: Evaluate, trust: bool) -> Adopted:
    """Refuse another problem's journal and leave it as it is; or else make it this one's."""
    (stored, table), today = journal.content(), description_of(schema)
    times = Counter(table["number"])
    last_row, last_number = max(table["id"], default=0), max(times, default=0)
    if not _is_taken(table, stored, today):
        journal.upgrade()
        journal.note(today | {"begins_after": last_row, "earlier": [], "unchecked": []})
        return Adopted(judge(decoded(dict.fromkeys(table, ()), schema), schema), last_number)

    stored = with_labels(stored, schema.problem, journal.path)
    check = Check(journal.path, stored, today, schema, evaluate)
    check.refuse_other_kind(trust)
    old, new, columns = Schema.from_data(stored).goals, stored | today, None
    if old.is_numbered and old.sizes != schema.goals.sizes:
        columns = check.matching_columns(judged(table, stored, Schema(schema.space, old)))
    # A new unit is first taken for a new name of the old one; the values then show if it is.
    units = {n: u for n, u in schema.goals.units.items() if old.units.get(n, u) != u and not trust}
    if is_changed := has_changed(stored, today):
        new["earlier"] = with_edition(stored, last_row, columns, units)
    if trust:
        new |= {"trusted_up_to": last_row, "unchecked": []}
    designs = judged(table, new, schema)
    if not trust:
        try:
            unchecked = check.unchecked_after(designs)
        except OtherProblemError:
            if units.keys().isdisjoint(schema.goals.needed):
                raise
            new["earlier"] = with_edition(stored, last_row, columns, {})
            check.agreeing.clear()
            unchecked = check.unchecked_after(judged(table, new, schema))
        new["unchecked"] = [group._asdict() for group in unchecked]
        new["harmless_numbers"] = check.harmless_numbers
        if units:
            agreeing = {name: unit for name, unit in units.items() if name in check.agreeing}
            new["earlier"] = with_edition(stored, last_row, None, agreeing)
        if units or new["unchecked"] != stored.get("unchecked", []):
            designs = judged(table, new, schema)

    rows, cheap = designs.evaluations, dict(zip(table["id"], table["cheap"], strict=True))
    renewed = (i for i, row in enumerate(rows.row) if cheap.get(row) != cheap_text(rows.derived[i]))
    journal.upgrade()
    journal.note(new, rows.take(renewed))
    uncounted = designs.numbers[np.logical_not(rows.counts)] if OK in rows.status else ()
    return Adopted(designs, last_number, is_changed, [n for n in uncounted if times[n] == 1])


def _is_taken(table: Table, stored: Description, today: Description) -> bool:
    """Tell whether the journal has anything of value. Otherwise any problem may take the file."""
    own = [i for i, row in enumerate(table["id"]) if row > stored.get("begins_after", 0)]
    if any(table["counts"][i] for i in own):
        return True
    # Outputs that were refused for a slip in one name stand once that is corrected.
    is_alike = stored.get("goals") and today["goals"] and stored["variables"] == today["variables"]
    return bool(is_alike) and any(table["extras"][i] for i in own)
