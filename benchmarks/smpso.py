"""Our SMPSO beside jMetalPy's on the ZDT problems. Needs `pip install jmetalpy`."""

import logging
from functools import partial

import numpy as np
from jmetal import problem as their_problems
from jmetal.algorithm.multiobjective.smpso import SMPSO as TheirSMPSO
from jmetal.operator.mutation import PolynomialMutation
from jmetal.util.archive import CrowdingDistanceArchive
from jmetal.util.termination_criterion import StoppingByEvaluations
from joblib import Parallel, delayed
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.stats import mannwhitneyu

from pymoo_mopso import SMPSO

EVALUATIONS, SEEDS = 25_000, range(1, 12)


class OneByOneSwarm(SMPSO.swarm_class):
    def archive_of(self, points, tolerance=0.0):
        kept = self.archive
        for row in range(len(kept), len(points)):
            kept = super().archive_of(kept.join(points.take(np.array([row]))), tolerance)
        return kept


class OneByOne(SMPSO):
    """Prunes the archive after each new point, as jMetalPy does, and not once a generation."""

    swarm_class = OneByOneSwarm


def ours(name, seed, cls=SMPSO):
    return minimize(get_problem(name), cls(), ("n_eval", EVALUATIONS), seed=seed).F


def theirs(name, seed):
    logging.disable(logging.INFO)
    rng = np.random.default_rng(seed)
    n_var = get_problem(name).n_var
    algorithm = TheirSMPSO(
        problem=getattr(their_problems, name.upper())(n_var),
        swarm_size=100,
        mutation=PolynomialMutation(probability=1 / n_var, distribution_index=20, rng=rng),
        leaders=CrowdingDistanceArchive(100),
        termination_criterion=StoppingByEvaluations(EVALUATIONS),
        rng=rng,
    )
    algorithm.run()
    return np.array([solution.objectives for solution in algorithm.result()])


if __name__ == "__main__":
    print("| problem | jMetalPy | ours (p) | ours, one by one (p) |\n| --- | --- | --- | --- |")
    for name in ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6"):
        front = get_problem(name).pareto_front()
        hv = HV(ref_point=np.full(2, 1.1), pf=front, zero_to_one=True, norm_ref_point=False)
        peer, *samples = (
            [hv(F) for F in Parallel(-1)(delayed(run)(name, seed) for seed in SEEDS)]
            for run in (theirs, ours, partial(ours, cls=OneByOne))
        )
        cells = [f"{np.median(s):.4f} ({mannwhitneyu(s, peer).pvalue:.1g}) |" for s in samples]
        print(f"| {name} | {np.median(peer):.4f} |", *cells)
