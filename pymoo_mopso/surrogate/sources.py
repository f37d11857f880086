"""The four sources of points, and the probability of each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Indices
from .model import Beliefs, SurrogateModel


class Source(NamedTuple):
    """A way to choose a point.

    Attributes:
        predictor: The model on which candidates are scored; None for a source without one.
        weight: Its relative probability while every model has a skill of 0.
        n_rounds: How often the best candidates are varied. With 0, they are the swarm's moves.
        is_polished: Whether a local optimiser then improves the best candidate.
    """

    predictor: Callable[[SurrogateModel, Floats], Beliefs] | None
    weight: float
    n_rounds: int = 0
    is_polished: bool = False


SOURCES = (
    Source(SurrogateModel.by_regression, weight=3.0, n_rounds=4, is_polished=True),
    Source(SurrogateModel.by_gaussian_process, weight=3.0, n_rounds=4),
    Source(SurrogateModel.by_distance, weight=2.0),
    Source(None, weight=0.8),
)
REGRESSION, GAUSSIAN_PROCESS, DISTANCE, MODEL_FREE = range(len(SOURCES))
JUMP = len(SOURCES)
"""The second move of the model-free source, which it makes only once the front has stalled."""

_SKILL_EXPONENT = 1.5  # How strongly the more skilful of two models is preferred.
_DISTRUST_EXPONENT = 8.0  # How fast the model-free source grows as the skill falls.
_OBJECTIVE_SKILL_WEIGHT = 0.3  # Even the distance model needs the objectives, for a position.
_MAX_MODEL_FREE = 0.9
_STALLED_PROBABILITY = 0.5  # That a model gives up its turn, once the front has stalled.


def source_probabilities(skill: Floats) -> Floats:
    """Return the probability of each source, given the skill of each of the three models."""
    weights = np.array([source.weight for source in SOURCES])
    overall = skill.max() + _OBJECTIVE_SKILL_WEIGHT * (skill[:DISTANCE].max() - skill.max())
    odds = weights[MODEL_FREE] / weights[:MODEL_FREE].sum() * np.exp(-_DISTRUST_EXPONENT * overall)
    model_free = min(odds / (1 + odds), _MAX_MODEL_FREE)
    guided = weights[:MODEL_FREE] * np.exp(_SKILL_EXPONENT * skill)
    return np.append((1 - model_free) * guided / guided.sum(), model_free)


def draw_sources(n: int, skill: Floats, is_stalled: bool, random_state: Generator) -> Indices:
    """Return the number of a source, or `JUMP`, for each of `n` points."""
    sources = random_state.choice(len(SOURCES), n, p=source_probabilities(skill))
    if is_stalled:
        explores = (sources != MODEL_FREE) & (random_state.random(n) < _STALLED_PROBABILITY)
        sources[explores] = random_state.choice((MODEL_FREE, JUMP), explores.sum())
    return sources
