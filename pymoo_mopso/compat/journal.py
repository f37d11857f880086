"""The upgrades of journals of versions 1 and 2."""

import copy
import json
import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from ..core.values import jsonable, label_of
from ..storage.settings import first_difference, settings_of

Description = dict[str, Any]
Table = dict[str, Sequence[Any]]

_TO_VERSION = {
    2: """
ALTER TABLE evaluations ADD COLUMN number INTEGER;
ALTER TABLE evaluations ADD COLUMN brought_in INTEGER NOT NULL DEFAULT 0;
ALTER TABLE evaluations ADD COLUMN arrays BLOB;
ALTER TABLE evaluations ADD COLUMN folder TEXT;
UPDATE evaluations SET number = id;
""",
    3: "ALTER TABLE evaluations ADD COLUMN cheap TEXT;",
}


def upgrade_file(db: sqlite3.Connection) -> None:
    """Give a journal's file the columns of today's version."""
    stored_version = db.execute("PRAGMA user_version").fetchone()[0]
    for version, script in _TO_VERSION.items():
        if version > stored_version:
            db.executescript(f"BEGIN; {script} PRAGMA user_version = {version}; COMMIT;")


def upgraded_content(stored: Description, table: Table) -> tuple[Description, Table]:
    """Return what was read from a journal of any version, as today's version has it."""
    nothing = [None] * len(table["id"])
    table = {"number": table["id"], "folder": nothing, "arrays": nothing, "cheap": nothing} | table
    if "variables" in stored and "begins_after" not in stored:
        # Version 1 does not say which rows were there before this problem.
        sizes = zip(table["id"], map(len, map(json.loads, table["x"])), strict=True)
        others = (row for row, n_var in sizes if n_var != len(stored["variables"]))
        stored = stored | {"begins_after": max(others, default=0)}
    return stored, table


def with_labels(stored: Description, problem: Problem, path: Path) -> Description:
    """Return the description with today's labels for the options that it has by their `repr`.

    Up to version 2, all plain objects of a class had the same one. Only their places tell those
    apart, so these must not have changed.
    """
    stored = copy.deepcopy(stored)
    editions = [*stored.get("earlier", ()), stored]
    for name, variable in (getattr(problem, "vars", None) or {}).items():
        options = list(getattr(variable, "options", ()))
        old, new = jsonable(options), label_of(options)
        lists = [
            v.get("options", []) for e in editions for v in e["variables"] if v["name"] == str(name)
        ]
        for labels in (each for each in lists if old != new and any(map(old.__contains__, each))):
            if all(old.count(label) <= 1 for label in labels):
                labels[:] = [new[old.index(label)] if label in old else label for label in labels]
                continue
            own = {k: v for k, v in settings_of(problem).items() if k.startswith(f"vars.{name}.")}
            if labels == old and not first_difference(stored["settings"], own):
                labels[:] = new
            elif any(labels.count(label) > 1 for label in labels):
                raise ValueError(
                    f"the journal {path} knows the options of {name!r} only by their places. Go on "
                    "once with the options as they were; after that you may change them"
                )
    return stored
