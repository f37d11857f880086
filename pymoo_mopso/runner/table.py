"""A journal as a pandas table."""

import contextlib
import os
import sqlite3
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .journal import check_version, naming, read_facts, read_rows

if TYPE_CHECKING:
    import pandas as pd

_RECORD = ("status", "error", "started", "seconds", "attempts", "algorithm", "counts")


def read_journal(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """Return a row for each evaluation in a journal, also while a run is writing it.

    The columns are the variables; `f1`, `g1`, `h1` and so on; the problem's other outputs; and
    `status`, `error`, `started`, `seconds`, `attempts`, `algorithm`, `counts`, `number`,
    `brought_in` and `folder`. Of two columns with one name, one gets a trailing underscore.
    """
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("read_journal needs pandas: pip install pandas") from error
    path = Path(path)
    if not path.is_file():
        raise ValueError(f"there is no journal {path}")
    address = f"{path.resolve().as_uri()}?mode=ro"
    with naming(path), contextlib.closing(sqlite3.connect(address, 60, uri=True)) as db:
        check_version(db, path)
        rows, facts = read_rows(db), read_facts(db)
    outputs = {
        f"{key.lower()}{k + 1}": pd.Series(
            [_item(row[key.lower()], k) for row in rows], dtype=float
        )
        for key, n in facts.get("outputs", {}).items()
        for k in range(n)
    }
    columns: dict[str, Any] = {}

    def add(name: str, values: list[Any]) -> None:
        while name in columns or name in outputs or name in _RECORD:
            name += "_"
        columns[name] = values

    for k, variable in enumerate(facts.get("variables", ())):
        add(variable["name"], [_value(variable, _item(row["x"], k)) for row in rows])
    columns |= outputs
    for name in dict.fromkeys(name for row in rows for name in row["extras"] or ()):
        add(name, [(row["extras"] or {}).get(name) for row in rows])
    columns |= {name: [row[name] for row in rows] for name in _RECORD}
    add("number", [row["number"] for row in rows])  # These give way to the user's names.
    add("brought_in", [bool(row["brought_in"]) for row in rows])
    add("folder", [row["folder"] for row in rows])
    table = pd.DataFrame(columns)
    started = pd.to_datetime(table["started"], unit="s", utc=True)
    return table.assign(started=started, counts=table["counts"].astype(bool))


def _item(values: list[Any] | None, k: int) -> Any:
    return values[k] if values and k < len(values) else None


def _value(variable: dict[str, Any], number: float | None) -> Any:
    if number is None or variable["kind"] == "real":
        return number
    if variable["kind"] == "choice":
        return variable["options"][int(number)]
    return bool(number) if variable["kind"] == "binary" else int(number)
