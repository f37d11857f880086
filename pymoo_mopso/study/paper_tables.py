"""The paper's tables, with our figures beside the published ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..indicators import MaximumSpread, OriginHypervolume, Spacing
from ..output.table import Cell, Table
from .findings import Findings, plan_of
from .published import CDR, PUBLISHED
from .readings import reading_of
from .statistics import summary
from .tables import samples, summary_text

NOTE = (
    "Our cell is bold, or has a star, where it matches: it lies within two of the paper's "
    "deviations, or within 3% of its value (for Coverage, 0.03). "
    "The paper had 30 runs of 200,000 evaluations. Origin HV is its hypervolume (lower is better; "
    "on ZDT3 from (0, -1)). That also rewards a collapsed front, so read it beside pymoo's "
    "normalised HV (higher is better)."
)
_HEADER = ("algorithm", "", "origin HV", "Spacing", "Max. Spread", "C(CDR, it)", "C(it, CDR)")
# ZDT3's f2 goes below zero; with this origin its true front has the paper's area.
_ORIGINS = {"zdt3": (0.0, -1.0)}
_N_INDICATORS = 3  # The first cells of a row. The others are Coverage.
_DEVIATIONS, _MARGIN = 2, 0.03
_ROUNDING = 1e-12  # So that 0.97 lies within 0.03 of 1.


def is_the_papers(study: Findings) -> bool:
    """Tell whether a study has the paper's algorithms on the paper's problems."""
    pairs = {(name, problem) for problem, rows in PUBLISHED.items() for name in rows}
    return pairs <= {key[:2] for key in study.fronts}


def paper_tables(study: Findings) -> list[Table]:
    """Return Tables 1 to 5, each of our rows above the published one."""
    return [_table(study, number, problem) for number, problem in enumerate(PUBLISHED, start=1)]


def agreement(study: Findings) -> str:
    """Return in a sentence how much of the paper's tables a study matches."""
    rows = [cells for problem in PUBLISHED for _, cells in _compared(study, problem)]
    n_rows = sum(all(cell.best for cell in cells[:_N_INDICATORS]) for cells in rows)
    coverage = [cell.best for cells in rows for cell in cells[_N_INDICATORS:]]
    reading = reading_of(plan_of(study))
    return (
        f"{f'Under the reading named {reading}' if reading else 'Here'}, {n_rows} of {len(rows)} "
        "rows match the paper in hypervolume, Spacing and spread, and so do "
        f"{sum(coverage)} of {len(coverage)} Coverage cells."
    )


def _table(study: Findings, number: int, problem: str) -> Table:
    hypervolumes = samples(study.runs, problem, "hv")
    rows = [list(map(Cell, (*_HEADER, "pymoo HV")))]
    for name, cells in _compared(study, problem):
        gap = [Cell("")] * (len(_HEADER) - 2 - len(cells))
        rows.append([Cell(name), Cell("ours"), *cells, *gap, Cell(_text(hypervolumes[name]))])
        rows.append([Cell(""), Cell("paper"), *map(Cell, PUBLISHED[problem][name]), *gap, Cell("")])
    title = f"Table {number}. {problem.upper()}, mean (std) of {study.runs['seed'].nunique()} runs"
    spent = {
        name: np.mean(each) for name, each in samples(study.runs, problem, "evaluations").items()
    }
    note = " ".join(
        f"{name} made {spent[name]:,.0f} evaluations a run, and {CDR} {spent[CDR]:,.0f}."
        for name in PUBLISHED[problem]
        if spent[name] != spent[CDR]
    )
    return Table(title, rows, note, n_keys=2)


def _compared(study: Findings, problem: str) -> Iterator[tuple[str, list[Cell]]]:
    """Yield each algorithm with our cell for each of the paper's, marked if it matches."""
    indicators = (OriginHypervolume(_ORIGINS.get(problem)), Spacing(), MaximumSpread())
    pairs = study.coverage[study.coverage["problem"] == problem]
    for name, published in PUBLISHED[problem].items():
        fronts = [F for key, F in study.fronts.items() if key[:2] == (name, problem)]
        columns = [[indicator(F) for F in fronts] for indicator in indicators]
        for a, b in () if name == CDR else ((CDR, name), (name, CDR)):
            columns.append(pairs.loc[(pairs["algorithm"] == a) & (pairs["other"] == b), "coverage"])
        cells = [
            Cell(_text(values), _matches(values, printed, is_coverage=k >= _N_INDICATORS))
            for k, (values, printed) in enumerate(zip(columns, published, strict=True))
        ]
        yield name, cells


def _matches(values: Any, printed: str, is_coverage: bool) -> bool:
    mean, deviation = (float(each.strip("()")) for each in printed.split())
    allowed = max(_DEVIATIONS * deviation, _MARGIN * (1 if is_coverage else mean))
    return len(values) > 0 and bool(abs(np.mean(values) - mean) <= allowed + _ROUNDING)


def _text(values: Any) -> str:
    return summary_text(*summary(np.asarray(values, dtype=float), "mean"))
