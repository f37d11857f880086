"""The surrogate, set up afresh from a sheet as if it had run those experiments itself."""

import itertools
import math
from functools import cached_property
from typing import Any, cast

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from scipy.spatial.distance import cdist, pdist

from ..algorithms.mopso_cdr_surrogate import MOPSOCDRSurrogate, SurrogateRun
from ..bridge.algorithm import run_of
from ..bridge.operators import repair_of
from ..bridge.start import start_of
from ..core.arrays import Floats
from ..problem.schema import Schema
from ..records.evaluations import PENDING
from ..records.judge import LEARNT, Verdict, judge
from ..surrogate.features import Features
from ..surrogate.training import MIN_FITTED, first_design_size
from ..swarm.first_design import redrawn
from ..swarm.repeats import repeats
from .sheet import is_informing, read_sheet

_N_HYPERCUBES = 30  # Of which the first design is the most spread.
_MOST_LISTED = 100_000  # Combinations of discrete values, which are then checked one by one.


class Planner:
    """Proposes the next experiments of a campaign, once.

    Attributes:
        sheet, designs: The table, as it was read and as it was judged.
    """

    def __init__(self, problem: Problem, table: Any, seed: int | None, **options: Any) -> None:
        self.algorithm = algorithm = MOPSOCDRSurrogate(**options)
        if algorithm.eliminate_duplicates is False:  # With noise, replicate only if nothing is new.
            algorithm.eliminate_duplicates = True
        # Only pymoo's part of the setup: the sheet decides how the run starts.
        Algorithm.setup(algorithm, problem, termination=("n_eval", math.inf), seed=seed)
        self._run = run = cast(SurrogateRun, run_of(algorithm))
        space = start_of(algorithm, 0).space
        self.sheet, self.designs = read_sheet(
            table, Schema.of(problem, space), repair_of(algorithm)
        )
        old, self._entropy = self.designs, algorithm.random_state.integers(2**32, size=4)
        is_partial = old.has(Verdict.INCOMPLETE)  # The other results are still to come.
        waiting = old.take(is_partial).evaluations.all_with(status=PENDING)
        algorithm.pop_size = int(np.clip(np.count_nonzero(old.has(*LEARNT)), 1, algorithm.pop_size))
        run.new_swarm(space)
        run.bring_in(old.join(judge(waiting, old.schema)))
        self.swarm = run.swarm
        self.swarm.noise_watch.is_tested = True  # Or the test would cost an experiment every day.

    def next_points(self, n: int) -> Floats:
        """Return up to `n` new points: the rest of a first design, and then the models' choice."""
        swarm, space = self.swarm, self.swarm.space
        known = self.designs.X[space.holds(self.designs.X)]
        n_outside = np.count_nonzero(is_informing(self.designs))
        n_first = int(np.clip(first_design_size(len(space.xl)) - len(known) - n_outside, 0, n))
        if np.count_nonzero(swarm.training_data().cv < np.inf) < MIN_FITTED:
            n_first = n
        if n_first:
            swarm.suggest(self._spread(n_first, known))
        # One seed on every day would give the same sources, and the same random points.
        entropy = [len(self.designs), *self._entropy]
        self.algorithm.random_state = np.random.default_rng(entropy)
        sizes = filter(None, (n_first, n - n_first))
        asked = [each.X for size in sizes for each in self._run.ask(size)]
        self._run.warn_if_noisy()
        X = space.encode(asked, "suggest()")
        unfinished = self.designs.X[self.designs.has(Verdict.INCOMPLETE, Verdict.PENDING)]
        X = X[~repeats(X, unfinished)]
        if len(X) < n and self.all_allowed is not None:  # A random search may miss the last few.
            is_new = ~repeats(self.all_allowed, np.concatenate((self.designs.X, X)))
            missed = self.algorithm.random_state.permutation(self.all_allowed[is_new])
            X = np.concatenate((X, missed[: n - len(X)]))
        return X

    @cached_property
    def all_allowed(self) -> Floats | None:
        """Every design that the problem allows; None if there are too many to list."""
        swarm, space = self.swarm, self.swarm.space
        counts = np.where(space.xu > space.xl, math.inf, 1.0)
        counts[space.discrete] = (space.xu - space.xl + 1)[space.discrete]
        if math.prod(counts.tolist()) > _MOST_LISTED:
            return None
        X = space.xl + np.array(list(itertools.product(*map(range, counts.astype(int)))))
        X = np.unique(X if swarm.repair is None else swarm.repair(X), axis=0)
        return X if swarm.cheap_outputs is None else X[swarm.cheap_outputs.violation(X) == 0]

    def has_models(self) -> bool:
        """Tell whether there are enough results for `predict`."""
        return self.swarm.up_to_date_surrogate().is_fitted

    def _spread(self, n: int, known: Floats) -> Floats:
        """Return those points of a Latin hypercube that lie furthest from the known ones.

        The same seed gives the same hypercube, so a first design may be run over several days.
        """
        swarm, features = self.swarm, Features(self.swarm.space)
        size = max(first_design_size(len(swarm.space.xl)), len(known) + n)
        designs = (swarm.sample(size) for _ in range(_N_HYPERCUBES))
        best = max(designs, key=lambda X: pdist(features(X)).min())
        X = swarm.allowed(redrawn(swarm, best), is_random=True)
        U, rows = features(X), list[int]()
        distances = cdist(U, features(known)).min(axis=1, initial=np.inf)
        for _ in range(n):
            rows.append(int(distances.argmax()))
            distances = np.minimum(distances, cdist(U, U[rows[-1:]])[:, 0])
        return X[rows]
