"""The paper's experiment (section 5.3), and its tables beside ours."""

from typing import Any

import numpy as np

from ..catalog.names import SWARMS
from ..indicators import MaximumSpread, OriginHypervolume, Spacing
from ..output.table import Cell, Table
from .grid import compare
from .published import PUBLISHED
from .results import Study
from .statistics import summary
from .tables import samples, summary_text

CDR = "mopso-cdr"
READINGS: dict[str, dict[str, Any]] = {
    "clip": {"bound_handling": "clip", "pruning": "one_at_a_time"},
    "reverse": {"bound_handling": "reverse", "pruning": "at_once"},
}
_HEADER = ("algorithm", "", "origin HV", "Spacing", "Max. Spread", "C(CDR, it)", "C(it, CDR)")
# ZDT3's f2 goes below zero; with this origin its true front has the paper's area.
_ORIGINS = {"zdt3": (0.0, -1.0)}


def algorithms_under(reading: str) -> dict[str, Any]:
    """Return the five algorithms under a reading of what the paper leaves open.

    MOPSO is the same in both: its own paper reverses at a bound, and prunes by its grid.
    """
    choices = READINGS[reading]
    return {
        name: SWARMS[name](**({} if name == "mopso" else choices)) for name in PUBLISHED["zdt1"]
    }


def reproduce(runs: int, evaluations: int, reading: str = "clip", **options: Any) -> Study:
    """Run the five algorithms on the five problems."""
    algorithms = algorithms_under(reading)
    return compare(algorithms, list(PUBLISHED), ("n_eval", evaluations), runs, **options)


def is_the_papers(study: Study) -> bool:
    """Tell whether a study has the paper's algorithms on the paper's problems."""
    pairs = {(name, problem) for problem, rows in PUBLISHED.items() for name in rows}
    return pairs <= {key[:2] for key in study.fronts}


def paper_tables(study: Study) -> list[Table]:
    """Return Tables 1 to 5, each of our rows above the published one."""
    return [_table(study, number, problem) for number, problem in enumerate(PUBLISHED, start=1)]


def _table(study: Study, number: int, problem: str) -> Table:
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
