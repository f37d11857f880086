"""The sources of points. docs/methods/surrogate.md says what each is good for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..core.arrays import Floats
from ..core.points import Points
from ..swarm.search import Search
from .acquisition import Cells, ExpectedHypervolumeImprovement
from .bandit import CAUTIOUS, CONVERGING, GAP, LOCAL, POLISHED, WIDE
from .gaussian_processes import MANY_OUTPUTS
from .model import SurrogateModel
from .normalisation import Normalisation
from .picking import NEAREST, Picker
from .polish import polished
from .region import RegionSearch
from .scales import penalised

_RECENT = 300  # The latest evaluated points, from which a pick keeps its distance.
# In the unit box, points that are out together keep so far apart, divided by their number.
_SPACING, _MOST_SPACING = 0.2, 0.05
_N_CENTRES = 4
_MOST_STRETCH = 2.0  # The logarithm of how far a box's side may differ from its radius.
_EFFORT_WITH_MANY_OUTPUTS = 1 / 3
_WIDE_DOUBT = 1.5  # The wide search takes the processes to be surer than they should be.
_WIDE_QUANTILE = 0.9  # Of the evaluated objectives: so far does the wide search look.
_N_GAP_CANDIDATES = 30
_NOISE_MARGIN = 3  # Standard deviations by which a noisy front may reach further than it seems to.
_OPTION_CHANCE = 0.5  # That a wide search keeps to the option that has been tried least.


@dataclass
class _Offer:
    """A source's candidates, their features, and their distances as of the last pick."""

    X: Floats
    U: Floats
    distances: Floats
    picker: Picker


class Batch:
    """Picks points one after another. Picked and pending points count as if the models were right.

    Args:
        front: The points to improve on, or else the least violation.
        candidates: Returns those that the scouts and the swarm offer to a source.
        radius: Of the trust region.
        n: How many points will be picked.
    """

    def __init__(
        self,
        search: Search,
        surrogate: SurrogateModel,
        evaluated: Points,
        front: Points,
        candidates: Callable[[int], Floats],
        radius: float,
        n: int,
    ) -> None:
        self._search, self._surrogate, self._random = search, surrogate, search.random_state
        self._front, self._candidates, self._radius = front, candidates, radius
        self._offers: dict[int, _Offer] = {}
        F = evaluated.F[~evaluated.lacks_objectives]
        held = front.F[front.cv == 0]
        is_penalised = penalised(np.concatenate((held, F)))
        self._held, self._F = held[~is_penalised[: len(held)]], F[~is_penalised[len(held) :]]
        self._tried = evaluated.X
        # In the unit box: the evaluated points, and those that are picked or pending.
        known = np.concatenate((evaluated.X[-_RECENT:], surrogate.fitted.X))
        self._known, self._out = surrogate.features(known), surrogate.features(known[:0])
        self._spacing = min(_SPACING / (n + len(search.ledger)), _MOST_SPACING)
        self._margin = np.zeros(surrogate.n_obj)
        for k, scale in surrogate.gps.scales.items():
            if surrogate.is_noisy and k < surrogate.n_obj:
                self._margin[k] = _NOISE_MARGIN * surrogate.gps[k].noise * scale.unit
        if len(search.ledger):
            self.expect(search.ledger.X)

    def expect(self, X: Floats) -> None:
        """Count points as evaluated, with the values that the models expect."""
        expected, U = self._surrogate(X), self._surrogate.features(X)
        self._tried, self._out = np.concatenate((self._tried, X)), np.concatenate((self._out, U))
        self._held = np.concatenate((self._held, expected.F[expected.cv == 0]))
        for source, offer in self._offers.items():
            offer.picker.expect(expected if source == POLISHED else self._predicted(X, source))
            offer.distances = np.minimum(offer.distances, self._clearance(offer.U, U))

    def pick(self, source: int) -> Floats | None:
        """Return a source's next point, if it finds one."""
        if source == GAP:
            return self._widest_gap()
        if source in (LOCAL, WIDE):
            return self._most_promising(is_wide=source == WIDE)
        offer = self._offer(source)
        if (row := offer.picker.pick(offer.distances)) is None:
            return self._most_promising(is_wide=True) if len(self._out) else None
        if source == POLISHED:
            better = self._search.repaired(
                polished(self._surrogate, offer.X[row], offer.picker.normalisation.span)[None]
            )
            if self._distances(better)[0] > NEAREST:
                return better[0]
        return offer.X[row]

    def _offer(self, source: int) -> _Offer:
        if source not in self._offers:
            X = self._search.repaired(self._candidates(source))
            picker = Picker(self._predicted(X, source), self._held, self._random, self._margin)
            U = self._surrogate.features(X)
            self._offers[source] = _Offer(X, U, self._distances(X), picker)
        return self._offers[source]

    def _predicted(self, X: Floats, source: int) -> Points:
        if source == CONVERGING:
            return self._surrogate.by_lag(X)
        return self._surrogate(X, is_cautious=source == CAUTIOUS)

    def _distances(self, X: Floats) -> Floats:
        """Return how far each point is from the known ones; 0 if it crowds one that is out."""
        U = self._surrogate.features(X)
        return np.minimum(cdist(U, self._known).min(axis=1), self._clearance(U, self._out))

    def _clearance(self, U: Floats, out: Floats) -> Floats:
        """Return how far each point is from those that are out; 0 if it crowds one."""
        distances = cdist(U, out).min(axis=1, initial=np.inf)
        return np.where(distances >= self._spacing, distances, 0.0)

    def _widest_gap(self) -> Floats | None:
        """Return a point of the front with a new value, far from known ones, in one variable.

        It is the variable in which two points of the front differ most, and so one that leads
        along the front, perhaps to a piece of it that the models cannot foresee. That may be an
        island in a region that they take for infeasible.
        """
        space, random, front = self._surrogate.space, self._random, self._front.X
        if len(front) < 2:
            return self._most_promising(is_wide=True)
        X, first, second = front[random.integers(len(front), size=(3, _N_GAP_CANDIDATES))]
        span = np.where(space.high > space.low, space.high - space.low, 1.0)
        apart = np.abs(space.warp(first) - space.warp(second)) / span
        moved = np.arange(len(X)), (apart + 1e-9 * random.random(apart.shape)).argmax(axis=1)
        X[moved] = space.sample(len(X), random)[moved]
        X = self._search.repaired(X)
        distances = np.where(self._surrogate.is_hopeless(X), 0.0, self._distances(X))
        return X[distances.argmax()] if distances.max() > NEAREST else self._most_promising(True)

    def _most_promising(self, is_wide: bool) -> Floats | None:
        """Return the highest expected gain: around some points of the front, or anywhere."""
        surrogate, cells, centres = self._surrogate, None, self._front.X[:1]
        if len(centres) == 0:
            return None
        if len(self._held) and self._front.cv[0] == 0:
            normalisation = Normalisation.around(self._held, self._F).widened(self._margin)
            if is_wide and len(self._F):
                furthest = np.quantile(self._F, _WIDE_QUANTILE, axis=0)
                normalisation = Normalisation(
                    normalisation.ideal,
                    np.maximum(normalisation.span, furthest - normalisation.ideal),
                )
            with np.errstate(all="ignore"):
                cells = Cells(self._held, normalisation, self._random)
                centres = self._front.X[cells.leading(self._front.F, _N_CENTRES, self._random)]
        gain = ExpectedHypervolumeImprovement(surrogate, _WIDE_DOUBT if is_wide else 1.0, cells)

        def score(X: Floats) -> Floats:
            return np.where(self._distances(X) > NEAREST, gain(X), -np.inf)

        space, option = surrogate.space, None
        if is_wide and self._random.random() < _OPTION_CHANCE:
            option = self._least_tried_option()
        half_widths = space.high - space.low if is_wide else self._box(cells is not None)
        effort = 1.0 if len(surrogate.gps.scales) < MANY_OUTPUTS else _EFFORT_WITH_MANY_OUTPUTS
        return RegionSearch(self._search, half_widths, option).best(score, centres, effort, is_wide)

    def _box(self, is_feasible: bool) -> Floats:
        """Return the trust region's half widths: long where the outputs that matter vary slowly."""
        surrogate, space = self._surrogate, self._surrogate.space
        gps, numbers = surrogate.gps, surrogate.features.numbers
        outputs = [k for k in gps.scales if (k < surrogate.n_obj) == is_feasible]
        stretch = np.zeros(len(space.xl))
        if outputs and len(numbers):
            lengths = np.mean([gps[k].log_lengths[: len(numbers)] for k in outputs], axis=0)
            stretch[numbers] = (lengths - lengths.mean()).clip(-_MOST_STRETCH, _MOST_STRETCH)
        half_widths = np.minimum(self._radius * np.exp(stretch), 1) * (space.high - space.low)
        whole = np.setdiff1d(space.discrete, space.logarithmic)
        half_widths[whole] = np.maximum(half_widths[whole], 1)
        return half_widths

    def _least_tried_option(self) -> tuple[int, int] | None:
        """Return the variable and the option that lie furthest below their even share, if any."""
        space, options = self._surrogate.space, []
        for k in (int(k) for k in space.unordered if space.xu[k] > space.xl[k]):
            n_options = int(space.xu[k]) + 1
            counts = np.bincount(self._tried[:, k].astype(int), minlength=n_options)[:n_options]
            usage = n_options * counts + self._random.random(n_options)
            options += [(used, k, option) for option, used in enumerate(usage)]
        return min(options)[1:] if options else None
