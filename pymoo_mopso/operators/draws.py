"""Random draws that several parts share."""

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats, Indices


def uniform_indices(n: int, size: int | tuple[int, ...], random_state: Generator) -> Indices:
    """Draw indices below `n`; on small batches this beats `Generator.integers` severalfold."""
    return (random_state.random(size) * n).astype(np.intp)


def roulette(weights: Floats, size: int, random_state: Generator) -> Indices:
    """Draw indices with chances in proportion to `weights`, which must not all be zero."""
    edges = np.add.accumulate(weights)
    return edges[:-1].searchsorted(random_state.random(size) * edges[-1], side="right")
