"""The paper's tables, with our figures beside the published ones."""

from typing import Any

import numpy as np

from ..indicators import MaximumSpread, OriginHypervolume, Spacing
from ..output.table import Cell, Table
from .findings import Findings
from .published import PUBLISHED
from .statistics import summary
from .tables import samples, summary_text

CDR = "mopso-cdr"
NOTE = (
    "The paper had 30 runs of 200,000 evaluations. Origin HV is its hypervolume (lower is better; "
    "on ZDT3 from (0, -1)). That also rewards a collapsed front, so read it beside pymoo's "
    "normalised HV (higher is better)."
)
_HEADER = ("algorithm", "", "origin HV", "Spacing", "Max. Spread", "C(CDR, it)", "C(it, CDR)")
# ZDT3's f2 goes below zero; with this origin its true front has the paper's area.
_ORIGINS = {"zdt3": (0.0, -1.0)}


def is_the_papers(study: Findings) -> bool:
    """Tell whether a study has the paper's algorithms on the paper's problems."""
    pairs = {(name, problem) for problem, rows in PUBLISHED.items() for name in rows}
    return pairs <= {key[:2] for key in study.fronts}


def paper_tables(study: Findings) -> list[Table]:
    """Return Tables 1 to 5, each of our rows above the published one."""
    return [_table(study, number, problem) for number, problem in enumerate(PUBLISHED, start=1)]


def _table(study: Findings, number: int, problem: str) -> Table:
    indicators = (OriginHypervolume(_ORIGINS.get(problem)), Spacing(), MaximumSpread())
    pairs = study.coverage[study.coverage["problem"] == problem]
    hypervolumes = samples(study.runs, problem, "hv")
    rows = [[*_HEADER, "pymoo HV"]]
    for name, published in PUBLISHED[problem].items():
        fronts = [F for key, F in study.fronts.items() if key[:2] == (name, problem)]
        ours = [_text([indicator(F) for F in fronts]) for indicator in indicators]
        for a, b in ((CDR, name), (name, CDR)):
            values = pairs.loc[(pairs["algorithm"] == a) & (pairs["other"] == b), "coverage"]
            ours.append("" if name == CDR else _text(values))
        rows.append([name, "ours", *ours, _text(hypervolumes[name])])
        rows.append(["", "paper", *published, *[""] * (6 - len(published))])
    title = f"Table {number}. {problem.upper()}, mean (std) of {study.runs['seed'].nunique()} runs"
    return Table(title, [[Cell(text) for text in row] for row in rows], n_keys=2)


def _text(values: Any) -> str:
    return summary_text(*summary(np.asarray(values, dtype=float), "mean"))
