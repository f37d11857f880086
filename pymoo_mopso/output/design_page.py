"""One self-contained page for choosing a design from a front."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
from pymoo.decomposition.asf import ASF

from ..core.arrays import Floats
from .page import page
from .table import Cell, Table, one_line

_BLUE, _RED = "#1f77b4", "#d62728"
_MOST_SHOWN = 30  # Variables on hover, and as parallel coordinates.


def plotly() -> Any:
    """Return Plotly's figure classes, or say how to get them."""
    try:
        import plotly.graph_objects as go
    except ImportError as error:
        raise ImportError(
            'the page needs plotly: run pip install ".[html]" in a clone of pymoo-mopso, '
            "or pip install plotly"
        ) from error
    return go


def compromise(F: Floats) -> int:
    """Return the row that pymoo's ASF picks with equal weights: its worst objective is least."""
    span = np.ptp(F, axis=0)
    scaled = (F - F.min(axis=0)) / np.where(span > 0, span, 1.0)
    return int(ASF().do(scaled, np.ones(F.shape[1])).argmin())


def design_page(title: str, F: Floats, variables: Mapping[str, Sequence[Any]]) -> str:
    """Return the page. Designs are numbered from 1, in the order of their rows."""
    objectives = {f"f{k + 1}": f.tolist() for k, f in enumerate(F.T)}
    columns = [*objectives.items(), *variables.items()]
    shown, chosen = columns[: F.shape[1] + _MOST_SHOWN], compromise(F)
    hover = [
        "<br>".join([f"<b>design {i + 1}</b>", *(escape(f"{n} = {_text(v[i])}") for n, v in shown)])
        for i in range(len(F))
    ]
    figures = [_front(F, hover, chosen), _parallel(shown, chosen)]
    options = {"full_html": False, "config": {"displaylogo": False, "showSendToCloud": False}}
    front, parallel = (
        _Markup(figure.to_html(include_plotlyjs=figure is figures[0], **options))
        for figure in figures
    )
    rows = [["", "value"], *([name, _text(values[chosen])] for name, values in columns)]
    table = Table(f"Design {chosen + 1}", [[Cell(text) for text in row] for row in rows])
    rule = (
        f"The compromise, in red, is design {chosen + 1} of {len(F)}. With each objective scaled "
        "to its range on the front, its worst objective is the least. Lower is better in all."
    )
    return page(
        title,
        [
            ("The front", [rule, "Point at a design to see its variables.", front]),
            ("Objectives and variables", ["Drag along an axis to keep only a range.", parallel]),
            ("The compromise", [table]),
        ],
        contents=False,
    )


class _Markup:
    def __init__(self, html: str) -> None:
        self._html = html

    def to_html(self) -> str:
        return self._html


def _front(F: Floats, hover: list[str], chosen: int) -> Any:
    go, n_obj = plotly(), F.shape[1]
    figure = go.Figure(layout={"template": "plotly_white", "height": 520, "margin": {"t": 20}})
    groups = (("designs", list(range(len(F))), _BLUE, 7), ("compromise", [chosen], _RED, 14))
    for name, rows, colour, size in groups:
        style = {"name": name, "mode": "markers", "hoverinfo": "text"}
        style |= {"text": [hover[i] for i in rows]}  # type: ignore[dict-item]
        x, y = F[rows, 0].tolist(), F[rows, min(1, n_obj - 1)].tolist()
        if n_obj >= 3:
            marker = {"color": colour, "size": size * 0.55}
            figure.add_scatter3d(x=x, y=y, z=F[rows, 2].tolist(), marker=marker, **style)
        else:
            figure.add_scatter(x=x, y=y, marker={"color": colour, "size": size}, **style)
    titles = {
        f"{axis}axis_title": f"f{min(k, n_obj)}"
        for k, axis in enumerate("xyz"[: 2 + (n_obj >= 3)], 1)
    }
    return figure.update_layout({"scene": titles} if n_obj >= 3 else titles)


def _parallel(columns: list[tuple[str, Sequence[Any]]], chosen: int) -> Any:
    go, dimensions = plotly(), []
    for name, values in columns:
        dimension: dict[str, Any] = {"label": escape(one_line(name)), "values": list(values)}
        if not all(type(value) in (int, float) for value in values):
            texts = [escape(_text(value)) for value in values]
            options = sorted(set(texts))
            dimension["values"] = list(map(options.index, texts))
            dimension |= {"tickvals": list(range(len(options))), "ticktext": options}
        dimensions.append(dimension)
    marked = [int(i == chosen) for i in range(len(columns[0][1]))]
    line = {"color": marked, "colorscale": [[0, "#9ec5e2"], [1, _RED]], "cmin": 0, "cmax": 1}
    layout = {"template": "plotly_white", "height": 450, "margin": {"t": 60, "b": 30}}
    return go.Figure(go.Parcoords(dimensions=dimensions, line=line), layout=layout)


def _text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else one_line(str(value))
