import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from sklearn.ensemble import ExtraTreesRegressor

from problems import Recorded, constrained, two_bowls
from pymoo_mopso import FailedEvaluationWarning, MOPSOCDRSurrogate
from pymoo_mopso.operators import Points
from pymoo_mopso.surrogate.picking import Picker
from pymoo_mopso.surrogate.radial import RadialModel
from pymoo_mopso.surrogate.scales import penalised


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


def test_the_picker_goes_by_added_hypervolume():
    # Beside (0, 1) and (1, 0) they add 0.27, 0.25 and 0.09. After the first: 0.014 and 0.038.
    F = np.array([[0.48, 0.48], [0.45, 0.55], [0.1, 0.9]])
    U, held = np.eye(3), np.array([[0.0, 1], [1, 0]])
    picker = Picker(Points.of(U, F), U, np.zeros((1, 3)), held, np.random.default_rng(1))
    assert [picker.pick(np.ones(3, dtype=bool)) for _ in range(4)] == [0, 2, 1, None]
