"""A bandit that chooses the source of each point."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Indices

SOURCES = CONVERGING, POLISHED, CAUTIOUS, LOCAL, WIDE, GAP = range(6)

_PRIOR_MERITS = np.array([1.3, 1.3, 0.8, 0.8, 0.5, 0.0])  # As a share of the mean reward.
_FADING = 0.97  # With each evaluation.
_SHARPNESS = 3  # The power of a source's merit to which its share is proportional.
_EVEN_SHARE = 0.1
# While there are few points, any source finds gains. Polished points then teach the models most,
# since they lie at the models' optima. A front of more objectives takes more points to fill.
_EARLY_POINTS_PER_OBJECTIVE, _EARLY_WEIGHT = 40, 6
# Exploring pays late, if at all. So it counts as earning a little, which matters only once the
# other sources earn less. Each explorer gets at most a share of what those get together.
_EXPLORERS = np.isin(SOURCES, (WIDE, GAP))
_EXPLORERS_REWARD, _EXPLORERS_SHARE = 0.02, 0.45
_FEWEST_TRIALS = 5  # Until then, nothing shows what the sources earn.
# Rewards understate converging points, since the other sources go on from them and share the
# gains. So their merit also grows steeply with their model's lead. It is unchanged at a lead that
# nearly halves the error, since a smaller one may be chance.
_EVEN_LEAD, _LEAD_POWER, _LEAD_WEIGHTS = 0.6, 4, (0.05, 50.0)


@dataclass
class Bandit:
    """Rewards each source by the root of the hypervolume that its points add.

    Attributes:
        rewards, trials: The fading sums for each source.
    """

    rewards: Floats = field(default_factory=lambda: np.zeros(len(SOURCES)))
    trials: Floats = field(default_factory=lambda: np.zeros(len(SOURCES)))
    n_recorded: int = 0

    in_use: ClassVar[tuple[int, ...]] = tuple(SOURCES)

    def shares(self, n_obj: int, lag_lead: float) -> Floats:
        """Return each source's chance of being drawn, given the models' `lag_lead`."""
        is_used = np.isin(SOURCES, self.in_use)
        mean = (self.rewards.sum() + 1e-9) / (self.trials.sum() + 1e-9)
        merit = is_used * ((self.rewards / mean + _PRIOR_MERITS) / (self.trials + 1)) ** _SHARPNESS
        if self.n_recorded < _EARLY_POINTS_PER_OBJECTIVE * max(n_obj, 2):
            merit[POLISHED] *= _EARLY_WEIGHT
        merit[CONVERGING] *= np.exp(_LEAD_POWER * (lag_lead - _EVEN_LEAD)).clip(*_LEAD_WEIGHTS)
        merit[GAP] = 0.0  # It finds gains on any young front, and would keep that from converging.
        if self.n_recorded > _FEWEST_TRIALS:
            least = (_EXPLORERS_REWARD / mean) ** _SHARPNESS
            merit = np.maximum(merit, least * (is_used & _EXPLORERS))
        most = _EXPLORERS_SHARE * merit[~_EXPLORERS].sum() or np.inf
        merit[_EXPLORERS] = np.minimum(merit[_EXPLORERS], most)
        return _EVEN_SHARE * is_used / is_used.sum() + (1 - _EVEN_SHARE) * merit / merit.sum()

    def draw(self, n: int, n_obj: int, lag_lead: float, random_state: Generator) -> Indices:
        """Return the source of each of `n` points."""
        return random_state.choice(len(SOURCES), n, p=self.shares(n_obj, lag_lead))

    def record(self, source: int, gain: float) -> None:
        """Note what a source's point has added."""
        is_it = np.equal(SOURCES, source)
        self.rewards = _FADING * self.rewards + is_it * np.sqrt(gain)
        self.trials = _FADING * self.trials + is_it
        self.n_recorded += 1
