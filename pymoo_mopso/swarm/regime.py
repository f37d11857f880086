"""How MOPSO-CDR+ searches: chosen at setup, and again only when the user changes a setting."""

from dataclasses import dataclass

from .moves import MANY_VARIABLES, Repertoire
from .preferences import Preference
from .space import Space

FREE_MOVES = Repertoire(
    (
        ("fly", 0.0),
        ("fly_informed", 0.0),
        ("descend", 0.0),
        ("cross", 0.4),
        ("differ", 0.0),
        ("hop", 0.0),
    ),
    centre_share=0.08,
)
# With many variables, the other moves change too few of them, or stay in the leaders' span. Their
# near copies of a leader succeed so easily that they crowd out the moves that improve convergence.
_MANY_VARIABLE_MOVES = Repertoire(
    (("fly", 0.0), ("fly_informed", 0.0), ("cross", 0.4)), by_variable=True
)
# Where no variable has an order, there is no shape to learn and no middle between two points.
_UNORDERED_MOVES = Repertoire((("fly", 0.0), ("cross", 0.0), ("differ", 0.0)))
_OPERATOR_MOVES = Repertoire(
    (("cross_with_best", 0.5), ("cross", 0.0), ("cross", 1.0), ("stay", 1.0)), operators_only=True
)

# A budget of 10,000 evaluations starts with 300 leaders. Their number grows with its square.
USUAL_BUDGET = 10_000
_USUAL_LEADERS = 300
_FINAL_LEADERS = 50
_MAX_LEADERS_WITH_MANY_VARIABLES = 100  # No set is wide enough to show the problem's shape.
_MIN_LEADERS_WITHOUT_ORDER = 10
_DYNAMIC_LEADERS = 30  # A wide set converges too slowly between two changes of the problem.
_FEW_VARIABLES = 8  # With so few, mutations bring a lost part of the front back.


@dataclass(frozen=True)
class LeaderSchedule:
    """The least number of leaders: many at first if the budget allows it, and few from half time.

    Attributes:
        min_initial, max_initial: The limits of the first number.
    """

    min_initial: int = 15
    max_initial: int = 400

    def size(self, budget: float, spent: float) -> int:
        """Return the number for a run of `budget` evaluations, of which a share is `spent`."""
        initial = _USUAL_LEADERS * (budget / USUAL_BUDGET) ** 2
        initial = min(self.max_initial, max(self.min_initial, initial))
        final = min(initial, _FINAL_LEADERS)
        return int(final + (initial - final) * max(0.0, 1 - 2 * spent))


@dataclass(frozen=True)
class Regime:
    """How a run of MOPSO-CDR+ searches.

    Attributes:
        moves: The moves that suit the variables.
        leaders: How many leaders there are in each part of the run.
        spreads_leaders: Whether some leaders are taken evenly from along the front.
        looks_ahead: Whether fitted trends correct and screen the moves.
        preference: The part of the front that the user wants; None for all of it.
        is_dynamic: Whether the swarm watches for changes of the problem.
    """

    moves: Repertoire
    leaders: LeaderSchedule
    spreads_leaders: bool
    looks_ahead: bool
    preference: Preference | None
    is_dynamic: bool


def choose_regime(
    space: Space,
    pop_size: int,
    operators_only: bool = False,
    preference: Preference | None = None,
    is_dynamic: bool = False,
) -> Regime:
    """Return the regime that suits the variables and the user's arguments.

    Args:
        operators_only: Whether only the user's crossover and mutation keep points valid.
    """
    n_var = len(space.xl)
    # Binary variables and permutations have no shape that a wide set of leaders could show.
    few_leaders = min(_FINAL_LEADERS, max(_MIN_LEADERS_WITHOUT_ORDER, pop_size // 2))
    if operators_only:
        moves, leaders = _OPERATOR_MOVES, LeaderSchedule(max_initial=few_leaders)
    elif n_var > MANY_VARIABLES:
        moves = _MANY_VARIABLE_MOVES
        leaders = LeaderSchedule(max_initial=_MAX_LEADERS_WITH_MANY_VARIABLES)
    elif len(space.unordered) == n_var:
        moves, leaders = _UNORDERED_MOVES, LeaderSchedule(max_initial=few_leaders)
    else:
        moves, leaders = FREE_MOVES, LeaderSchedule()
    if is_dynamic:
        leaders = LeaderSchedule(_DYNAMIC_LEADERS, _DYNAMIC_LEADERS)
    return Regime(
        moves,
        leaders,
        spreads_leaders=n_var > _FEW_VARIABLES,
        looks_ahead=moves is FREE_MOVES,
        preference=preference,
        is_dynamic=is_dynamic,
    )
