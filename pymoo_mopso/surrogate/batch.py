"""The choice of the points that are evaluated together. See docs/methods/surrogate.md."""

import numpy as np
from scipy.spatial.distance import cdist

from ..core.arrays import Floats
from ..core.points import Points
from ..swarm.search import Search
from .acquisition import Cells, Rays, log_expected_improvement
from .model import SurrogateModel
from .polish import polished
from .region import RegionSearch
from .scales import objective_scale, penalised, with_plain_objectives
from .sources import GAUSSIAN_PROCESS, SOURCES
from .training import MAX_FITTED

_MIN_DISTANCE = 1e-3  # In the unit box, from any known point.
_BATCH_SPACING = 0.2  # Between pending points, divided by their number or by four if that is more.
_N_CENTRES = 4
_MIN_RADIUS = 0.05  # Of a box around a centre. The largest is 1, the whole range.
_NOISE_MARGIN = 3  # Standard deviations by which a noisy front may reach further than it seems to.
_NOISY_NEAR_PROBABILITY = 0.5  # That the reference point stays near a noisy front.
_OPTION_PROBABILITY = 0.15  # That the Gaussian process keeps to the least tried option.
_TARGET_PROBABILITY = 0.75  # The other points find the extent of the front, which scales a target.


class Batch:
    """Picks points one after another. Pending points count as if the models were right.

    Args:
        front: The points to improve on, or else the least violation.
        moves: The swarm's own moves, which are candidates for every model.
        targets: The user's reference points, if any.
        n: How many points will be picked.
    """

    def __init__(
        self,
        search: Search,
        surrogate: SurrogateModel,
        evaluated: Points,
        front: Points,
        moves: Floats,
        targets: Floats | None,
        n: int,
    ) -> None:
        self._search, self._surrogate, self._random = search, surrogate, search.random_state
        self._front, self._moves, self._targets = front, moves, targets
        self._evaluated = with_plain_objectives(evaluated)
        to_beat = front.F[front.cv == 0]
        is_penalised = penalised(np.concatenate((to_beat, self._evaluated.F)))
        self._to_beat = to_beat[~is_penalised[: len(to_beat)]]
        self._tried = evaluated.X
        known = np.concatenate((evaluated.X[-MAX_FITTED:], surrogate.fitted.X))
        self._known, self._pending = surrogate.features(known), surrogate.features(known[:0])
        self._spacing = _BATCH_SPACING / max(n + len(search.ledger), 4)
        if len(search.ledger):
            self.add_pending(search.ledger.X)

    def add_pending(self, X: Floats) -> None:
        """Count points as evaluated, with the values that the models expect."""
        expected = self._surrogate(X)
        self._tried = np.concatenate((self._tried, X))
        self._pending = np.concatenate((self._pending, self._surrogate.features(X)))
        self._to_beat = np.concatenate((self._to_beat, expected.F[expected.cv == 0]))

    def unscreened(self, X: Floats, prefers_distant: bool) -> Floats | None:
        """Return the first of the points that is new and far from failures, or the most distant."""
        X = self._search.repaired(X)
        distances = np.where(self._surrogate.failure_risk(X) > 0, 0.0, self._distances(X))
        row = distances.argmax() if prefers_distant else (distances > _MIN_DISTANCE).argmax()
        return X[row] if distances[row] > _MIN_DISTANCE else None

    def most_promising(self, number: int) -> Floats | None:
        """Return the point with the highest expected improvement by a source's model, if any."""
        surrogate, random, source = self._surrogate, self._random, SOURCES[number]
        cells, centres = None, self._front.X[:1]
        if len(centres) == 0:
            return None
        if len(self._to_beat) and self._front.cv[0] == 0:
            with np.errstate(all="ignore"):
                rays = self._rays()
                cells, span = Cells(self._to_beat, rays, random), rays.scale.span
                centres = self._front.X[rays.leading(self._front.F, _N_CENTRES)]
        elif len(self._evaluated):
            span = objective_scale(self._evaluated.F, self._evaluated.F).span
        else:
            span = np.ones(surrogate.n_obj)

        def score(X: Floats) -> Floats:
            assert source.predictor is not None
            gain = log_expected_improvement(X, source.predictor(surrogate, X), surrogate, cells)
            return np.where(self._distances(X) > _MIN_DISTANCE, gain, -np.inf)

        tries_option = number == GAUSSIAN_PROCESS and random.random() < _OPTION_PROBABILITY
        option = self._least_tried_option() if tries_option else None
        region = RegionSearch(self._search, _MIN_RADIUS ** random.random(), option)
        x = region.best(score, centres, self._moves, source.n_rounds)
        if x is not None and source.is_polished:
            better = self._search.repaired(polished(surrogate, x, span)[None])
            if self._distances(better)[0] > _MIN_DISTANCE:
                return better[0]
        return x

    def _rays(self) -> Rays:
        """Draw the rays along which the next point should improve the front."""
        random, F = self._random, np.concatenate((self._evaluated.F, self._to_beat))
        if self._targets is not None and random.random() < _TARGET_PROBABILITY:
            # A small archive holds only the points near the targets.
            feasible = F[np.append(self._evaluated.cv == 0, np.ones(len(self._to_beat), bool))]
            return Rays.through_targets(self._targets, objective_scale(feasible, F), random)
        scale = objective_scale(self._to_beat, F)
        margin = _NOISE_MARGIN * self._surrogate.noise_stds()
        if self._surrogate.is_noisy and random.random() < _NOISY_NEAR_PROBABILITY:
            # A distant reference point would reward slight gains at the ends, which noise fakes.
            span = scale.span + margin
        else:
            # A reference point that stayed near the front would give no reward for extending it.
            span = (scale.span + margin) * 2 ** random.random()
            quantile = min(1.0, random.uniform(0, 1.5))  # The worst values, a third of the time.
            span = np.maximum(span, np.quantile(F, quantile, axis=0) - scale.ideal)
        return Rays.from_reference_point(scale._replace(span=span), random)

    def _distances(self, X: Floats) -> Floats:
        """Return how far each point is from the known ones; 0 if it crowds a pending one."""
        U = self._surrogate.features(X)
        to_pending = cdist(U, self._pending).min(axis=1, initial=np.inf)
        to_pending[to_pending < self._spacing] = 0.0
        return np.minimum(cdist(U, self._known).min(axis=1), to_pending)

    def _least_tried_option(self) -> tuple[int, int] | None:
        """Return the variable and the option that lie furthest below their even share, if any."""
        space, options = self._surrogate.space, []
        for k in (int(k) for k in space.unordered if space.xu[k] > space.xl[k]):
            n_options = int(space.xu[k]) + 1
            counts = np.bincount(self._tried[:, k].astype(int), minlength=n_options)[:n_options]
            usage = n_options * counts + self._random.random(n_options)
            options += [(used, k, option) for option, used in enumerate(usage)]
        return min(options)[1:] if options else None
