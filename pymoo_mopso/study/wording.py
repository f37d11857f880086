"""A study's verdict, budget, settings and versions, in plain words."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from .run import Run
from .tables import outcomes, too_few_seeds

_LIMITS = {"n_max_evals": "{} evaluations", "n_max_gen": "{} generations", "max_time": "{} seconds"}
# What says nothing about how an algorithm searches.
_BOOKKEEPING = re.compile(
    r"(^|\.)(callback|evaluator|history|data|is_initialized|return_least_infeasible|name|nds|"
    r"bounds|strict|active|flag|vtype|n_parents|n_max_iterations|initialization|func|func_comp|"
    r"advance_after_initial_infill|filter_infeasible|<code>|<digest>)(\.|$)"
)


def verdict(runs: pd.DataFrame, against: str) -> str:
    """Return who beats whom by hypervolume, in a sentence or two."""
    finished = runs[runs["error"] == ""]
    others = [name for name in finished["algorithm"].unique() if name != against]
    n = runs["problem"].nunique()
    if len(finished) == 0:
        return "No run finished."
    if not others:
        return f"Only {against} has finished runs, so there is nothing to compare."
    if too_few_seeds(runs):
        return f"There are too few seeds to tell the algorithms apart.{_lead(finished, n)}"
    found = outcomes(runs, "hv", against)
    counts = {
        name: Counter(each[name].mark for each in found.values() if name in each) for name in others
    }
    parts = [f"{name} is better on {c['+']} and worse on {c['−']}" for name, c in counts.items()]
    text = f"Against {against} on {_some(n)}, by significant differences in hypervolume: "
    text += f"{'; '.join(parts)}."
    blank = [name for name, hv in finished.groupby("problem")["hv"] if hv.median() == 0]
    return text + (
        f" On {', '.join(blank)} most runs have no hypervolume, so see IGD+." if blank else ""
    )


def _lead(finished: pd.DataFrame, n_problems: int) -> str:
    """Return who has the best median most often; all of them, if several tie."""
    medians = finished.groupby(["problem", "algorithm"])["hv"].median().unstack()
    wins = (medians.eq(medians.max(axis=1), axis=0) & (medians > 0)).sum()
    if wins.max() == 0:
        return ""
    *others, last = wins.index[wins == wins.max()]
    who = f"{', '.join(others)} and {last} each have" if others else f"{last} has"
    return f" {who} the best median hypervolume on {wins.max()} of {_some(n_problems)}."


def budget(termination: Mapping[str, str]) -> str:
    """Return when a run stops."""
    limits = dict.fromkeys(
        _LIMITS[key].format(f"{int(value):,}" if value.isdecimal() else value)
        for path, value in termination.items()
        if (key := path.rpartition(".")[2]) in _LIMITS and value not in ("None", "inf")
    )
    both = " and " if termination.get("") == "TerminateIfAll" else " or "
    stops = [f"after {both.join(limits)}"] if limits else []
    if any(path.endswith("tol") for path in termination):
        stops.append("once it no longer improves")
    return f"Each run stops {', or '.join(stops) or 'by a criterion of the user'}."


def settings(entry: Mapping[str, Any]) -> str:
    """Return an algorithm's settings as one line."""
    stored = entry.get("described") or entry["settings"]
    shown: dict[str, str] = {}
    for path, text in stored.items():
        path = path.removesuffix(".value").removeprefix("mating.")
        parent, _, last = path.rpartition(".")
        if not path or _BOOKKEEPING.search(path) or path.count(".") > 1:
            continue
        if last.isdecimal() and parent in shown:
            shown[parent] = text if last == "0" else f"{shown[parent]}, {text}"
        else:
            shown[path] = text
    listed = [f"{path} = {text}" for path, text in shown.items() if text not in ("None", "0 items")]
    return f"{stored.get('', '')}: {'; '.join(listed) or 'its defaults'}"


def versions(runs: Sequence[Run]) -> list[str]:
    """Return the versions behind the runs; if there are several, which runs each one made."""
    groups: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        made_by = ", ".join(f"{name} {number}" for name, number in run.versions.items())
        groups[made_by][f"{run.key.algorithm} on {run.key.problem}"].append(run.key.seed)
    if len(groups) == 1:
        return [f"All runs were made with {next(iter(groups))}."]
    lines = []
    for made_by, own in groups.items():
        by_seeds = defaultdict(list)
        for pair, seeds in own.items():
            by_seeds[_ranges(seeds)].append(pair)
        parts = [f"seeds {seeds} of {', '.join(pairs)}" for seeds, pairs in by_seeds.items()]
        lines.append(f"Made with {made_by}: {'; '.join(parts)}.")
    return lines


def _ranges(seeds: Iterable[int]) -> str:
    ordered = sorted(seeds)
    whole = len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1
    return f"{ordered[0]} to {ordered[-1]}" if whole else ", ".join(map(str, ordered))


def _some(n: int) -> str:
    return f"{n} problem{'s' * (n != 1)}"
