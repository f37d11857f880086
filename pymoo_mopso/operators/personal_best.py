"""Rules that decide, by the objectives, whether a new position becomes the personal best.

The loop asks a rule about every particle, and overrules it where the two violations differ.
"""

from collections.abc import Callable
from typing import TypeAlias

from numpy.random import Generator

from ..core.arrays import Mask
from ..core.pareto import compare, nearest
from ..core.points import Points

PersonalBest: TypeAlias = Callable[[Points, Points, Points, Generator], Mask]
"""`(new, best, leaders, random_state)` to True for each particle that takes its new position."""


def less_crowded(new: Points, best: Points, leaders: Points, random_state: Generator) -> Mask:
    """MOPSO-CDR (section 4.2): dominance, or else whose nearest member is less crowded."""
    wins, loses = compare(new.F, best.F)
    room = leaders.crowding.take(nearest(leaders.F, new.F, best.F))
    return wins | ((room[: len(new)] > room[len(new) :]) & ~loses)


def coin_flip(new: Points, best: Points, leaders: Points, random_state: Generator) -> Mask:
    """MOPSO and MOPSO-CDLS (section 3.4): dominance, or else a fair coin."""
    wins, loses = compare(new.F, best.F)
    return wins | (~loses & (random_state.random(len(new)) < 0.5))


def if_dominating(new: Points, best: Points, leaders: Points, random_state: Generator) -> Mask:
    """m-DNPSO (section 3.1): only a position that dominates the old best."""
    return compare(new.F, best.F)[0]


def unless_dominated(new: Points, best: Points, leaders: Points, random_state: Generator) -> Mask:
    """SMPSO: any position that the old best does not dominate."""
    return ~compare(new.F, best.F)[1]
