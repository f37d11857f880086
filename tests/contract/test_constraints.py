import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core.individual import Individual, calc_cv, default_config
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from problems import Recorded, constrained, run
from pymoo_mopso import MDNPSO, MOPSOCDRSurrogate


def test_a_rare_feasible_region_is_found_and_kept(cls, budget):
    problem = constrained(lambda X: np.linalg.norm(X - 0.63, axis=1) - 0.05, n_var=4)
    res = minimize(problem, cls(), ("n_eval", budget(4000)), seed=1)
    assert len(res.X) > 5
    np.testing.assert_array_equal(res.G, problem.evaluate(res.X)[1])
    assert (res.G <= 0).all()
    assert (res.CV == 0).all()


def test_nothing_is_feasible(cls, budget):
    def violation(X):
        return 1 + np.abs(X - 0.3).sum(axis=1)

    assert run(constrained(violation), cls(), 5).X is None
    res = run(constrained(violation), cls(), budget(200), return_least_infeasible=True)
    assert res.CV.tolist() == [[violation(res.problem.seen).min()]]
    assert violation(res.X) == res.CV[0]
    last = np.concatenate(res.problem.batches[-3:])
    assert np.ptp(last, axis=0).min() > (0.01 if cls is MOPSOCDRSurrogate else 0.1), (
        "the swarm has collapsed"
    )


def test_equality_constraints_use_pymoos_tolerance(cls, budget):
    problem = Recorded(n_var=2, outputs={"H": lambda X: X[:, 0] + X[:, 1] - 1.2}, n_eq_constr=1)
    res = minimize(problem, cls(), ("n_eval", budget(6000)), seed=1)
    assert np.abs(res.X.sum(axis=1) - 1.2).max() <= 1e-4
    assert pytest.approx(0.6, abs=0.05) == res.X  # The best point of the line, in both objectives.
    np.testing.assert_array_equal(res.pop.get("CV")[:, 0], calc_cv(*res.pop.get("G", "H")))


def test_a_changed_cv_config_is_followed(make, monkeypatch):
    config = default_config()
    config["cv_ieq"].update(pow=2, scale=10.0)
    monkeypatch.setattr(Individual, "default_config", lambda: config)
    res = run(constrained(lambda X: 1 + X[:, 0]), make(), return_least_infeasible=True)
    np.testing.assert_allclose(res.CV, (res.G / 10) ** 2)


def test_constraints_as_objective(make):
    res = run(ConstraintsAsObjective(get_problem("g6")), make())
    np.testing.assert_array_equal(res.F[:, 0], calc_cv(G=res.opt.get("__G__")))


def test_constraints_as_penalty(cls, make):
    if cls is MDNPSO:
        pytest.skip("pymoo's wrapper takes one objective")
    inner = constrained(lambda X: 0.5 - X[:, 0], F=lambda X: X[:, 0], n_obj=1)
    res = run(ConstraintsAsPenalty(inner, penalty=100.0), make(), 60)
    assert res.X[0] == pytest.approx(0.5, abs=0.02)


def test_constraints_from_bounds(make):
    res = run(ConstraintsFromBounds(get_problem("bnh")), make())
    assert res.G.shape == (12, 6)
    assert (res.G <= 0).all()


def test_epsilon_handling_relaxes_the_search_and_not_the_result(make, budget):
    problem = get_problem("tnk")
    res = minimize(
        problem, AdaptiveEpsilonConstraintHandling(make()), ("n_eval", budget(1000)), seed=1
    )
    assert (problem.evaluate(res.X)[1] <= 0).all()
    assert not np.array_equal(res.F, minimize(problem, make(), ("n_eval", budget(1000)), seed=1).F)
