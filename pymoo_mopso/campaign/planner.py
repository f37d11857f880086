"""The surrogate, set up afresh from a sheet as if it had run those experiments itself."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist, pdist

from ..algorithms.mopso_cdr_surrogate import MOPSOCDRSurrogate
from ..bridge.start import Start
from ..core.arrays import Floats
from ..problem.schema import Schema
from ..records.evaluations import PENDING
from ..records.judge import LEARNT, Verdict, judge
from ..surrogate.features import Features
from ..surrogate.training import FEWEST_FITTED, first_design_size
from ..swarm.repeats import repeats
from .sheet import is_informing, read_sheet

_N_HYPERCUBES = 30  # Of which the first design is the most spread.


class Planner(MOPSOCDRSurrogate):
    """Proposes the next experiments of a campaign, once.

    Attributes:
        sheet, designs: The table, as it was read and as it was judged.
    """

    def __init__(self, table: Any, **options: Any) -> None:
        super().__init__(**options)
        self._table = table
        if self.eliminate_duplicates is False:  # With noise, replicate only if nothing is new.
            self.eliminate_duplicates = True

    def next_points(self, n: int) -> Floats:
        """Return up to `n` new points: the rest of a first design, and then the models' choice."""
        swarm, space = self._search, self.swarm.space
        known = self.designs.X[space.holds(self.designs.X)]
        n_outside = np.count_nonzero(is_informing(self.designs))
        n_first = int(np.clip(first_design_size(len(space.xl)) - len(known) - n_outside, 0, n))
        if np.count_nonzero(swarm.training_data().cv < np.inf) < FEWEST_FITTED:
            n_first = n
        if n_first:
            swarm.suggest(self._spread(n_first, known))
        # One seed on every day would give the same sources, and the same random points.
        entropy = [len(self.designs), *self._entropy]
        self.random_state = np.random.default_rng(entropy)
        asked = [each.X for size in (n_first, n - n_first) if size for each in self.ask(size)]
        self._warn_if_noisy()
        X = space.encode(asked, "suggest()")
        unfinished = self.designs.X[self.designs.has(Verdict.INCOMPLETE, Verdict.PENDING)]
        return X[~repeats(X, unfinished)]

    def has_models(self) -> bool:
        """Tell whether there are enough results for `predict`."""
        return self._search.up_to_date_surrogate().is_fitted

    def _begin(self, start: Start) -> None:
        self.sheet, self.designs = read_sheet(self._table, Schema.of(self.problem, start.space))
        old, self._entropy = self.designs, self.random_state.integers(2**32, size=4)
        is_partial = old.has(Verdict.INCOMPLETE)  # The other results are still to come.
        waiting = old.take(is_partial).evaluations.all_with(status=PENDING)
        self.pop_size = int(np.clip(np.count_nonzero(old.has(*LEARNT)), 1, self.pop_size))
        super()._begin(start._replace(old=old.join(judge(waiting, old.schema))))
        swarm = self._search
        swarm.noise_watch.is_tested = True  # Or else the test would cost an experiment every day.
        swarm.bandit.n_recorded = len(old)

    def _suggest_first(self, X: Floats, n_known: int) -> None:
        """Do nothing: only `next_points` knows how many are wanted."""

    def _spread(self, n: int, known: Floats) -> Floats:
        """Return those points of a Latin hypercube that lie furthest from the known ones.

        The same seed gives the same hypercube, so a first design may be run over several days.
        """
        swarm, features = self.swarm, Features(self.swarm.space)
        size = max(first_design_size(len(swarm.space.xl)), len(known) + n)
        designs = (swarm.sample(size) for _ in range(_N_HYPERCUBES))
        best = max(designs, key=lambda X: pdist(features(X)).min())
        X = swarm.allowed(best, is_random=True)
        U, rows = features(X), list[int]()
        distances = cdist(U, features(known)).min(axis=1, initial=np.inf)
        for _ in range(n):
            rows.append(int(distances.argmax()))
            distances = np.minimum(distances, cdist(U, U[rows[-1:]])[:, 0])
        return X[rows]
