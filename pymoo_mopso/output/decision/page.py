"""The page's data, put into one file with its markup, its scripts and Plotly."""

import json
import math
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from ..designs import FAILURES, VARIABLE, Column, Designs, as_cell
from .progress import failures_of, progress_of

_SCRIPTS = ("model.js", "controls.js", "plots.js", "tables.js", "main.js")


def plotly_script() -> str:
    """Return Plotly's JavaScript, or say how to get it."""
    try:
        from plotly.offline import get_plotlyjs
    except ImportError as error:
        raise ImportError(
            'the page needs plotly: run pip install ".[html]" in a clone of pymoo-mopso, '
            "or pip install plotly"
        ) from error
    return get_plotlyjs()


def page_of(title: str, designs: Designs) -> str:
    """Return the page. Users' text reaches it only as data, and is only ever shown as text."""
    data = json.dumps(_data_of(designs), allow_nan=False, separators=(",", ":"))
    return Template(_asset("page.html")).substitute(
        title=escape(title),
        summary=escape(_summary(designs)),
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),
        plotly=plotly_script(),
        scripts="\n".join(map(_asset, _SCRIPTS)),
    )


def _data_of(designs: Designs) -> dict[str, Any]:
    return {
        "columns": [_column(each, designs) for each in designs.in_cells()],
        "numbers": designs.numbers,
        "feasible": designs.is_feasible.astype(int).tolist(),
        "front": designs.is_on_front.astype(int).tolist(),
        "record": designs.record or None,
        "progress": progress_of(designs) if designs.record else None,
        "failures": failures_of(designs) if designs.record else [],
    }


def _column(column: Column, designs: Designs) -> dict[str, Any]:
    """Describe a column. The values of one that is not numeric are places among its `options`."""
    goals = designs.goals
    cells = [None if _is_missing(value) else as_cell(value) for value in column.values]
    options = None
    if not all(cell is None or type(cell) in (int, float) for cell in cells):
        options = sorted({str(cell) for cell in cells if cell is not None})
        places = {option: place for place, option in enumerate(options)}
        cells = [None if cell is None else places[str(cell)] for cell in cells]
    signs = {term.name: term.sign for term in goals.objectives}
    is_output = column.role != VARIABLE
    has_limit = is_output and column.name in goals.limits
    return {
        "heading": column.heading,
        "role": column.role,
        "sign": signs.get(column.name) if is_output else None,
        "limit": goals.limits[column.name] if has_limit else None,
        "limitText": goals.limit_text(column.name) if has_limit else "",
        "options": options,
        "values": cells,
    }


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def _summary(designs: Designs) -> str:
    n_front, statuses = len(designs.front_rows), designs.record.get("status", ())
    front = f"The front has {n_front:,}." if n_front else "None is feasible."
    if not designs.record:
        return f"The front has {n_front:,} designs." if n_front else "No design is feasible."
    counts = {
        "feasible": int(designs.is_feasible.sum()),
        "failed": sum(status in FAILURES for status in statuses),
        "from old results, which are trusted": sum(designs.record["brought_in"]),
        "outside today's bounds": statuses.count("outside"),
        "without an output that is needed today": statuses.count("incomplete"),
    }
    listed = "; ".join(f"{n:,} {what}" for what, n in counts.items() if n)
    return f"{len(designs):,} designs{': ' if listed else ''}{listed}. {front}"


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
