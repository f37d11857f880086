"""Going on from evaluations that were recorded outside the algorithm."""

import numpy as np
from pymoo.core.sampling import Sampling

from ..core.points import Points
from .algorithm import SwarmAlgorithm


def take_over(algorithm: SwarmAlgorithm, points: Points) -> None:
    """Count an earlier run's evaluations as this one's, and go on from them."""
    swarm = algorithm.swarm
    algorithm._before_proposing()
    algorithm.evaluator.n_eval += len(points)
    algorithm.n_iter = max(algorithm.n_iter, len(points) // swarm.generation_size)
    drawn = algorithm.sampling is None or isinstance(algorithm.sampling, Sampling)
    swarm.withdraw(points.X, len(points) if drawn else 0)
    # The earlier run has used this seed's numbers.
    entropy = [len(points), *algorithm.random_state.integers(2**32, size=4)]
    algorithm.random_state = np.random.default_rng(entropy)
    algorithm.is_initialized = True
    algorithm._before_proposing()
    swarm.absorb(points)
    algorithm._show(swarm.particles.position)
    algorithm._end_generation()
