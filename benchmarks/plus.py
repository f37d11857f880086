"""The tables of docs/plus.md, but for COCO's.

python benchmarks/plus.py [standard] [short] [unseen] [traps] [many] [ablation]
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from joblib import Parallel, delayed
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.termination import get_termination

import suites
from pymoo_mopso import MOPSOCDRPlus
from pymoo_mopso.catalog.known_front import known_front
from pymoo_mopso.catalog.names import Directed, algorithm_named
from pymoo_mopso.study.measures import Reference
from pymoo_mopso.study.run import Key, execute
from pymoo_mopso.swarm.plus import PlusSwarm
from recording import JOBS, cached, changed, mark, print_table, run_named

PLUS, SEEDS = "mopso-cdr-plus", range(1, 12)  # It was tuned on seeds from 501.
MOVES = PlusSwarm.free_moves


def without(name):
    return {
        "free_moves": replace(MOVES, table=tuple(move for move in MOVES.table if move[0] != name))
    }


VARIANTS = {
    "no flight": without("fly"),
    "no informed flight": without("fly_informed"),
    "no descent": without("descend"),
    "no hop": without("hop"),
    "no centre": {"free_moves": replace(MOVES, centre_share=0)},
    "50 leaders throughout": {"most_leaders": 50, "fewest_leaders_ever": 50},
}


@cache
def problems():
    groups = (suites.standard(), suites.unseen(), suites.traps(), suites.many_objectives())
    return {"rates": suites.Rates()} | {name: p for group in groups for name, p in group.items()}


def algorithm_for(who):
    if who in VARIANTS or who == "log scale":
        return MOPSOCDRPlus(log_scale=range(4) if who == "log scale" else None)
    return Directed(RVEA) if who == "rvea" else algorithm_named(who, archive_size=100)


@cached
def front_of(who, name, evaluations, seed):
    with changed(PlusSwarm, VARIANTS.get(who, {})):
        budget = get_termination("n_eval", evaluations)
        run = execute(Key(who, name, seed), algorithm_for(who), problems()[name], budget)
    if run.error:
        raise RuntimeError(f"{run.key}: {run.error}")
    return run.F


def measured(name, whos, evaluations=20_000, seeds=SEEDS, measure=Reference.hypervolume):
    """Return a row of values for each algorithm, measured as in a study."""
    fronts = Parallel(JOBS)(delayed(front_of)(w, name, evaluations, s) for w in whos for s in seeds)
    problem = problems()[name]
    reference = Reference(known_front(problem), fronts, problem.n_obj)
    return np.reshape(list(map(partial(measure, reference), fronts)), (len(whos), -1))


def table(names, peers, evaluations=20_000, seeds=SEEDS):
    """Print medians; a mark says how MOPSOCDRPlus fares against that peer."""
    rows, marks, ratios = [], [], {}
    for name in names:
        ours, *theirs = measured(name, (PLUS, *peers), evaluations, seeds)
        marks.append([mark(ours, each) for each in theirs])
        cells = [f"{np.median(each):.4f} {m}" for each, m in zip(theirs, marks[-1], strict=True)]
        rows.append([name, f"{np.median(ours):.4f}", *cells])
        if best := max(map(np.median, theirs)):
            ratios[name] = np.median(ours) / best
    totals = [" ".join(f"{own.count(m)}{m}" for m in "+−=") for own in zip(*marks, strict=True)]
    print_table(["problem", PLUS, *peers], [*rows, ["total", "", *totals]])
    worst = min(ratios, key=ratios.get)
    print(f"Lowest median against the best peer's: {ratios[worst]:.1%}, on {worst}")


def standard():
    table(suites.standard(), ["nsga2"])


def short():
    table(suites.standard(), ["mopso-cdr"], 2000)


def unseen():
    table(suites.unseen(), ["nsga2"], seeds=SEEDS[:5])


def many():
    table(suites.many_objectives(), ["nsga3", "rvea"], seeds=SEEDS[:7])


def solved(name, who, n):
    return int(
        (measured(name, [who], seeds=range(1, n + 1), measure=Reference.distance) < 0.05).sum()
    )


def traps():
    for name in suites.traps():
        print(f"{name}: IGD+ under 0.05 in {solved(name, PLUS, 30)} of 30 runs")
    whos = (PLUS, "log scale", "nsga2")
    print("rates:", dict(zip(whos, np.median(measured("rates", whos, 4000), axis=1), strict=True)))


def ablation():
    import coco

    rows = []
    for who in (PLUS, *VARIANTS):
        with changed(PlusSwarm, VARIANTS.get(who, {})):
            gaps = [coco.observed(MOPSOCDRPlus(), f, 4, 10) for f in range(1, 56)]
        early = np.median(measured("zdt1", [who], 2000))
        plateau = np.median(measured("wfg9", [who, "nsga2"], seeds=SEEDS[:3]), axis=1)[0]
        figures = "{:.3f}, {:.4f}".format(*coco.score(gaps))
        rows.append(
            [who, figures, f"{early:.2f}", solved("dtlz3, moved", who, 10), f"{plateau:.2f}"]
        )
    print_table(["variant", "COCO", "ZDT1 at 2,000", "DTLZ3 of 10", "WFG9"], rows)


if __name__ == "__main__":
    run_named(standard, short, unseen, traps, many, ablation)
