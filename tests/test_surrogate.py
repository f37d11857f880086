import pickle

import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from sklearn.ensemble import ExtraTreesRegressor

from problems import Mixed, Recorded, constrained, two_bowls
from pymoo_mopso import FailedEvaluationWarning, MOPSOCDRSurrogate, Space
from pymoo_mopso.bridge.variables import space_of
from pymoo_mopso.operators import Points
from pymoo_mopso.surrogate.landscape import Landscape
from pymoo_mopso.surrogate.picking import Picker
from pymoo_mopso.surrogate.radial import RadialModel
from pymoo_mopso.surrogate.scales import penalised, robust_scale


def search(problem, n, **options):
    return minimize(problem, MOPSOCDRSurrogate(**options), ("n_eval", n), seed=1)


def share(X):
    """Of the hypervolume of the two bowls' true front."""
    volume = HV(ref_point=np.full(2, 0.275 * X.shape[1]))
    line = np.linspace(0.2, 0.7, 500)[:, None] * np.ones(X.shape[1])
    return volume(two_bowls(X)) / volume(two_bowls(line))


class Spy:
    """A regressor that records how many points it is given, and predicts the worst way."""

    sizes = []  # noqa: RUF012

    def fit(self, X, y):
        self.sizes.append(len(X))
        self.slope = np.linalg.lstsq(X, y - y.mean(), rcond=None)[0]

    def predict(self, X):
        return -X @ self.slope


def test_without_a_termination_it_takes_200_true_evaluations():
    problem = get_problem("zdt1", n_var=10)
    res = minimize(problem, MOPSOCDRSurrogate(), seed=1)
    assert res.algorithm.evaluator.n_eval == 200
    np.testing.assert_array_equal(res.F, problem.evaluate(res.X))
    assert HV(ref_point=[1.1, 1.1])(res.F) > 0.85  # The true front has 0.877.


@pytest.mark.parametrize("budget", [1, 7, 23])
def test_the_limit_is_never_passed(budget):
    assert len(search(Recorded(n_var=20), budget).problem.seen) == budget


def test_it_stops_when_no_new_point_is_left():
    seen = search(Recorded(n_var=2, xu=4, vtype=int), 100).problem.seen
    assert len(np.unique(seen, axis=0)) == len(seen) == 25


def test_constraints_are_modelled():
    problem = constrained(lambda X: np.linalg.norm(X - 0.45, axis=1) - 0.15, n_var=5)
    assert len(search(problem, 60).F) > 10  # One point in 2,500 is feasible.


def test_it_keeps_away_from_failures():
    problem = Recorded(lambda X: np.where(X[:, :1] > 0.45, np.nan, two_bowls(X)))
    with pytest.warns(FailedEvaluationWarning):
        search(problem, 80)
    assert (problem.seen[40:, 0] > 0.45).mean() < 0.4  # Half of the front lies there.


@pytest.mark.parametrize(
    "spoil",
    [
        lambda X, F: np.where(X[:, :1] > 0.75, 1e30, F),
        lambda X, F: np.where((X[:, :1] > 0.75) & [False, True], 1e30, F),
        lambda X, F: F + 0.01 * np.sin(1e6 * X[:, :2]),
    ],
    ids=["penalty", "penalty in one objective", "noise"],
)
def test_awkward_values_break_no_fit(spoil):
    assert share(search(Recorded(lambda X: spoil(X, two_bowls(X)), n_var=5), 70).X) > 0.92


def test_evaluated_designs_replace_the_first_design_and_all_inform(monkeypatch):
    monkeypatch.setattr(Spy, "sizes", [])
    X = np.random.default_rng(1).random((60, 8))
    X = np.vstack([X, X[:5] + 1e-13])
    res = search(Recorded(n_var=8), 5, sampling=Population.new(X=X, F=two_bowls(X)), model=Spy())
    assert (len(res.problem.seen), Spy.sizes) == (5, [60, 60])


def test_a_fit_is_bounded_and_wrong_models_do_not_stop_the_search(monkeypatch):
    monkeypatch.setattr(Spy, "sizes", [])
    assert share(search(Recorded(), 600, pop_size=20, model=Spy()).X) > 0.9
    assert max(Spy.sizes) == 250


def test_a_random_regressor_takes_the_runs_seed():
    first, second = (search(Recorded(), 20, model=ExtraTreesRegressor(3)) for _ in range(2))
    np.testing.assert_array_equal(first.X, second.X)


def test_points_that_are_out_are_taken_into_account():
    X = np.random.default_rng(1).random((30, 3))
    algorithm = MOPSOCDRSurrogate(1, sampling=Population.new(X=X, F=two_bowls(X)))
    algorithm.setup(Recorded(), seed=1)
    assert share(np.vstack([algorithm.ask(1).get("X") for _ in range(15)])) > 0.9


def test_a_power_law_is_learnt_from_few_points():
    U = np.random.default_rng(1).random((120, 3))
    x = 0.1 + U
    y = (x[:, 0] ** 2 / x[:, 1] ** 3 * x[:, 2])[:, None]
    model = RadialModel(np.full(3, 0.1), 1)
    model.fit(U[:20], y[:20], 20)
    np.testing.assert_allclose(model.predict(U[20:]), y[20:], rtol=0.01)


def test_penalties_are_told_from_large_values():
    y = np.array([0, 1e-9, 1, 2, 3, 5e4, 6, 7, 1e30, 1e30])
    assert penalised(y[:, None]).nonzero()[0].tolist() == [8, 9]


@pytest.mark.parametrize(
    ("values", "n_penalties"),
    [
        ([0, 1e-16, 1, 2, 3], 0),
        ([0, 1e-17, 6e-17, 1e-16, 1, 1], 0),
        ([0, 1e-9, 3e-8, 2e8, 3e8], 0),  # The same in pascals.
        ([0, 1e-16, 1, 2, 3, 1e30], 1),
        ([1e-6, 2e-6, 3e-6, 1e4, 1e4], 2),
        ([1, 2, 3, 4e9, 7e9], 2),
    ],
)
def test_values_beside_rounding_errors_are_no_penalties(values, n_penalties):
    marked = penalised(np.array(values, dtype=float)[:, None])
    assert marked.tolist() == [False] * (len(values) - n_penalties) + [True] * n_penalties


def test_rounding_errors_do_not_set_the_scale():
    y = np.array([0, *np.arange(1, 9) * 1e-17, 1, 2, 3])
    assert robust_scale(y, False).unit == 2


def test_the_picker_goes_by_added_hypervolume():
    # Beside (0, 1) and (1, 0) they add 0.27, 0.25 and 0.09. After the first: 0.014 and 0.038.
    F = np.array([[0.48, 0.48], [0.45, 0.55], [0.1, 0.9]])
    U, held = np.eye(3), np.array([[0.0, 1], [1, 0]])
    picker = Picker(Points.of(U, F), U, np.zeros((1, 3)), held, np.random.default_rng(1))
    assert [picker.pick(np.ones(3, dtype=bool)) for _ in range(4)] == [0, 2, 1, None]


def landscape_of(space, X, F):
    landscape = Landscape(space, 0, F.shape[1], None)
    assert landscape.fit(Points.of(X, F), len(X), np.random.default_rng(1))
    return landscape


def test_each_option_of_a_choice_is_modelled_on_its_own():
    space = space_of(Mixed(options="abcd"))
    X, effects = space.sample(80, np.random.default_rng(1)), np.array([0.0, 5, -3, 1])
    F = (X[:, 0] + effects[X[:, 3].astype(int)])[:, None]
    np.testing.assert_allclose(landscape_of(space, X[:20], F[:20])(X[20:]).F, F[20:], atol=1e-3)


def test_a_log_scale_reaches_the_models():
    space = Space([0, 1], [float, float], [(1e-9, 1)] * 2, log_scale=[0, 1])
    X = space.sample(60, np.random.default_rng(1))
    F = np.log10(X) @ [[1.0], [-2.0]]
    np.testing.assert_allclose(landscape_of(space, X[:12], F[:12])(X[12:]).F, F[12:], atol=1e-3)


def test_only_an_objective_that_has_stopped_at_zero_is_not_predicted_below_it():
    X = np.linspace(0.5, 1, 6)[:, None]
    landscape = landscape_of(Space.box([0], [1]), X, X - [0.5, 0.6])
    at_zero, below = landscape(np.zeros((1, 1))).F[0]
    assert at_zero == 0 > -0.3 > below


def test_a_fit_takes_the_best_and_the_latest_points():
    rng = np.random.default_rng(1)
    X = rng.random((1000, 2))
    fitted = landscape_of(Space.box([0, 0], [1, 1]), X, X[:, :1]).fitted.X[:, 0]
    assert len(fitted) == 250
    assert {*np.sort(X[:, 0])[:150], *X[-50:, 0]} <= set(fitted)


def test_sources_that_never_pay_fall_to_their_floor(monkeypatch):
    def useless(predict, evaluated, n_generations, space, random_state):
        return random_state.uniform(0.97, 1, (50, 3))

    monkeypatch.setattr("pymoo_mopso.surrogate.search.scout", useless)
    seen = search(Recorded(), 250, pop_size=10).problem.seen
    assert 0.04 < (seen[50:] > 0.97).all(axis=1).mean() < 0.2  # A ninth; an even share is a third.


def test_what_it_keeps_is_bounded_and_holds_the_best():
    X = np.random.default_rng(1).random((40_000, 3))
    swarm = MOPSOCDRSurrogate().setup(Recorded(), seed=1).swarm
    sizes = []
    for some in np.split(X, 8):
        swarm.absorb(Points.of(some, two_bowls(some)))
        sizes.append(len(pickle.dumps(swarm)))
    assert len(swarm.evaluated) <= 2000
    assert max(sizes) < 1.2 * sizes[0]
    np.testing.assert_array_equal(swarm.evaluated.F.min(axis=0), two_bowls(X).min(axis=0))
    swarm.propose(3)  # The memory of tried points is full, and starts again.
    assert 0 < swarm.repeat_filter.tried.count < 1000
