"""Summary tables made from the long table of runs."""

import math
from collections import Counter

import pandas as pd

from ..core.arrays import Floats
from ..output.table import Cell, Table
from .measures import measure_named
from .statistics import ALPHA, AVERAGES, Difference, rank_sum_tests, ranking, summary


def samples(runs: pd.DataFrame, problem: str, column: str) -> dict[str, Floats]:
    """Return each algorithm's values on a problem, without the runs that raised."""
    rows = runs[runs["problem"] == problem]
    return {
        name: rows.loc[rows["algorithm"] == name, column].dropna().to_numpy(dtype=float)
        for name in runs["algorithm"].unique()
    }


def summary_text(centre: float, spread: float) -> str:
    """Return `centre (spread)`."""
    if math.isnan(centre):
        return "no run"
    if spread < 1e-12 * abs(centre):  # The rounding error of a mean of equal values.
        spread = 0.0
    text = f"{centre:.0f}" if centre >= 1000 or centre.is_integer() else f"{centre:#.4g}"
    return text if math.isnan(spread) else f"{text} ({spread:.2g})"


def indicator_table(runs: pd.DataFrame, column: str, against: str | None, average: str) -> Table:
    """Return a row a problem and a column an algorithm."""
    measure, algorithms = measure_named(column), list(runs["algorithm"].unique())
    if average not in AVERAGES:
        raise ValueError(f"average must be 'median' or 'mean', not {average!r}")
    if against is not None:
        _check_rival(runs, against)
    tested = against is not None and measure.sign != 0 and len(algorithms) > 1
    rows = [[Cell(text) for text in ("problem", *algorithms)]]
    tally: Counter[tuple[str, str]] = Counter()
    for problem in runs["problem"].unique():
        values = samples(runs, problem, column)
        summaries = {name: summary(values[name], average) for name in algorithms}
        scores = {name: measure.sign * centre for name, (centre, _) in summaries.items()}
        best = max((score for score in scores.values() if math.isfinite(score)), default=None)
        found = _outcomes(values, against, measure.sign) if tested and against else {}
        marks = {name: each.mark for name, each in found.items()}
        tally.update(marks.items())
        rows.append([Cell(problem)])
        for name in algorithms:
            text = f"{summary_text(*summaries[name])} {marks.get(name, '')}".rstrip()
            # A hypervolume or spread of 0 wins nothing, even against other zeros.
            wins = scores[name] == best and (measure.sign < 0 or scores[name] > 0)
            rows[-1].append(Cell(text, wins))
    notes = []
    if tested:
        counts = [" ".join(f"{tally[name, mark]}{mark}" for mark in "+−=") for name in algorithms]
        counts[algorithms.index(against)] = ""
        rows.append([Cell(text) for text in ("total", *counts)])
        notes.append(
            f"+ better than {against}, − worse, = no significant difference (two-sided rank-sum "
            f"test at {ALPHA}, Holm-corrected within each problem)."
        )
        if too_few_seeds(runs):
            notes.append("These are too few seeds for the test to tell differences.")
    if failed := int((runs["error"] != "").sum()):
        notes.append(f"{failed} of {len(runs)} runs raised an error and are left out.")
    direction = {1: "; higher is better", -1: "; lower is better", 0: ""}[measure.sign]
    return Table(f"{measure.title}, {AVERAGES[average]}{direction}", rows, " ".join(notes))


def coverage_table(coverage: pd.DataFrame, problem: str, algorithms: list[str]) -> Table:
    """Return the mean C(row, column) on a problem."""
    rows = coverage[coverage["problem"] == problem]
    means = rows.groupby(["algorithm", "other"])["coverage"].mean().to_dict()
    body = [
        [Cell(a), *(Cell(f"{means[a, b]:.3f}" if (a, b) in means else "") for b in algorithms)]
        for a in algorithms
    ]
    return Table(
        f"Coverage on {problem}",
        [[Cell(text) for text in ("", *algorithms)], *body],
        "The mean share of the column's points that the row's run with the same seed weakly "
        "dominates.",
    )


def too_few_seeds(runs: pd.DataFrame) -> bool:
    """Tell whether no difference could be significant, however large."""
    seeds = runs["seed"].nunique()
    return 2 * (runs["algorithm"].nunique() - 1) / math.comb(2 * seeds, seeds) >= ALPHA


def outcomes(runs: pd.DataFrame, column: str, against: str) -> dict[str, dict[str, Difference]]:
    """Return the test of each other algorithm on each problem."""
    _check_rival(runs, against)
    sign = measure_named(column).sign or 1
    return {p: _outcomes(samples(runs, p, column), against, sign) for p in runs["problem"].unique()}


def tests_table(runs: pd.DataFrame, column: str, against: str) -> Table:
    """Return each mark with its p-value and effect size."""
    others = [name for name in runs["algorithm"].unique() if name != against]
    rows = [["problem", *others]]
    for problem, found in outcomes(runs, column, against).items():
        texts = {n: f"{o.mark} (p {o.p:.2g}, A {o.effect:.2f})" for n, o in found.items()}
        rows.append([problem, *(texts.get(name, "no run") for name in others)])
    return Table(
        f"{measure_named(column).title}, tested against {against}",
        [[Cell(text) for text in row] for row in rows],
        f"p is Holm-corrected. A is the chance that a run beats a run of {against}.",
    )


def median_losses(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return medians, signed so that less is better, on the problems that all algorithms ran."""
    algorithms = list(runs["algorithm"].unique())
    rows = [
        [summary(values, "median")[0] for values in samples(runs, problem, column).values()]
        for problem in runs["problem"].unique()
    ]
    return -(measure_named(column).sign or 1) * pd.DataFrame(rows, columns=algorithms).dropna()


def rank_table(losses: pd.DataFrame, column: str) -> Table:
    """Return the mean ranks, best first."""
    ranks, p, critical = ranking(losses.to_numpy())
    rows = [[Cell("algorithm"), Cell("mean rank")]]
    for k in ranks.argsort(kind="stable"):
        rows.append([Cell(losses.columns[k]), Cell(f"{ranks[k]:.2f}", ranks[k] == ranks.min())])
    return Table(
        f"{measure_named(column).title}, mean rank of the medians on {len(losses)} problems",
        rows,
        f"Friedman's test gives p = {p:.2g}. Ranks differ if p is under {ALPHA} and they lie more "
        f"than {critical:.2f} apart, which is Nemenyi's critical difference.",
    )


def _check_rival(runs: pd.DataFrame, against: str) -> None:
    if against not in (algorithms := list(runs["algorithm"].unique())):
        raise ValueError(f"against must be one of {', '.join(algorithms)}, not {against!r}")


def _outcomes(values: dict[str, Floats], against: str, sign: int) -> dict[str, Difference]:
    names = [name for name, sample in values.items() if name != against and len(sample)]
    if len(values[against]) == 0:
        return {}
    found = rank_sum_tests([values[name] for name in names], values[against], sign)
    return dict(zip(names, found, strict=True))
