"""What happens to a particle that flies out of bounds."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..core.arrays import Floats

BoundHandling: TypeAlias = Callable[[Floats, Floats, Floats, Floats], tuple[Floats, Floats]]
"""`(X, V, xl, xu)` to the new `(X, V)`."""


def clip(X: Floats, V: Floats, xl: Floats, xu: Floats) -> tuple[Floats, Floats]:
    """Put the particle on the bound and keep its velocity."""
    return np.minimum(np.maximum(X, xl), xu), V


def reverse(X: Floats, V: Floats, xl: Floats, xu: Floats) -> tuple[Floats, Floats]:
    """Put the particle on the bound and turn that variable's velocity round."""
    inside, _ = clip(X, V, xl, xu)
    return inside, np.where(inside == X, V, -V)


def bounce(X: Floats, V: Floats, xl: Floats, xu: Floats) -> tuple[Floats, Floats]:
    """As `reverse`, with a tenth of the speed: enough to leave the bound, and to settle too."""
    inside, _ = clip(X, V, xl, xu)
    return inside, np.where(inside == X, V, -0.1 * V)


def stop(X: Floats, V: Floats, xl: Floats, xu: Floats) -> tuple[Floats, Floats]:
    """Put the particle on the bound and set that variable's velocity to zero."""
    inside, _ = clip(X, V, xl, xu)
    return inside, V * (inside == X)


BOUND_HANDLINGS: dict[str, BoundHandling] = {
    "clip": clip,
    "reverse": reverse,
    "bounce": bounce,
    "stop": stop,
}
