"""`dynamic=True`, on problems whose changes the tests control."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from pymoo.indicators.igd import IGD
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.dyn import TimeSimulation

from problems import Recorded, assert_same, constrained, run, started, two_bowls
from pymoo_mopso import FailedEvaluationWarning, MOPSOCDRPlus

SEED = 1


def tracking(problem, n_gen=200, **options):
    algorithm = started(problem, MOPSOCDRPlus(20, dynamic=True, **options), n_gen, SEED)
    return advanced(algorithm, 15)


def advanced(algorithm, n_generations):
    for _ in range(n_generations):
        algorithm.next()
    return algorithm


def worse(X):
    """Other optima, and values that every old value dominates."""
    return two_bowls(X - 0.2) + 5


def test_df1_is_followed_and_no_value_shown_is_stale():
    distances = []

    def watch(algorithm):
        problem = algorithm.problem
        for shown in (algorithm.opt, algorithm.pop):
            np.testing.assert_allclose(shown.get("F"), problem.evaluate(shown.get("X")))
        if (problem.tau + 1) % problem.taut == 0:
            distances.append(IGD(problem.pareto_front(use_cache=False))(algorithm.opt.get("F")))
        problem.tic()

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run(get_problem("df1", taut=10), MOPSOCDRPlus(dynamic=True), 60, SEED, callback=watch)
    assert np.mean(distances[1:]) < 0.015


def test_a_dynamic_problem_without_the_argument_gets_a_warning(make):
    with pytest.warns(UserWarning, match=r"DynamicProblem.*dynamic=True"):
        minimize(get_problem("df1"), make(), ("n_gen", 1), callback=TimeSimulation())


def test_a_change_of_a_constraint_alone_is_followed():
    algorithm = tracking(problem := constrained(lambda X: X[:, 0] - 0.9))
    problem.functions["G"] = lambda X: 0.8 - X[:, 0]  # No design of the old front is feasible.
    res = advanced(algorithm, 1).result()
    assert res.X is None or res.X[:, 0].min() >= 0.8
    X = advanced(algorithm, 30).result().X
    assert len(X) > 20
    assert X[:, 0].min() >= 0.8
    assert np.median(X[:, 0]) < 0.81


@pytest.mark.parametrize("n_before", [1, 11, 21])
def test_a_change_within_a_batch_leaves_no_older_value(n_before):
    algorithm = tracking(problem := Recorded())
    problem.functions["F"] = lambda X: np.vstack((two_bowls(X[:n_before]), worse(X[n_before:])))
    res = advanced(algorithm, 1).result()
    np.testing.assert_array_equal(res.F, worse(res.X))


def test_a_result_from_before_a_change_that_arrives_after_it_is_counted_and_discarded():
    algorithm = tracking(Recorded())
    early, late = algorithm.ask(5), algorithm.ask(40)
    algorithm.tell(late.set("F", worse(late.get("X"))))
    algorithm.tell(early.set("F", two_bowls(early.get("X"))))
    res = algorithm.result()
    np.testing.assert_array_equal(res.F, worse(res.X))
    assert algorithm.evaluator.n_eval == len(algorithm.problem.seen) + 45


def test_neither_rounding_nor_an_outage_is_a_change():
    algorithm = tracking(problem := Recorded())
    n_front = len(algorithm.opt)
    problem.functions["F"] = lambda X: np.full((len(X), 2), np.nan)
    with pytest.warns(FailedEvaluationWarning):
        advanced(algorithm, 3)
    problem.functions["F"] = lambda X: two_bowls(X) * (1 + 1e-13)
    assert len(advanced(algorithm, 1).opt) >= n_front > 22


def test_a_steady_shift_is_predicted():
    algorithm = tracking(problem := Recorded(xl=-5, xu=5))
    for shift in (1, 2):
        advanced(algorithm, 20)
        problem.functions["F"] = lambda X, shift=shift: two_bowls(X - shift)
        advanced(algorithm, 2)
    assert algorithm.opt.get("F").sum(axis=1).min() < 1  # The old front has 3.4 at best.


def test_a_problem_that_changes_in_every_generation_is_still_searched():
    def drifting(X):
        return two_bowls(X) + 1e-3 * len(problem.batches)

    problem = Recorded(drifting, n_var=10)
    X = run(problem, MOPSOCDRPlus(40, dynamic=True), 60, SEED).X
    assert np.median(X.std(axis=1)) < 0.07  # On the front, all variables are equal.


def test_permutations_stay_permutations_through_changes():
    def lateness(X):
        weights = np.roll(np.arange(7), len(problem.batches) // 4)
        return np.column_stack([X @ weights, X @ weights[::-1] ** 2])

    problem = Recorded(lateness, n_var=7, xu=6, vtype=int)
    run(problem, MOPSOCDRPlus(20, dynamic=True, sampling=PermutationRandomSampling()), 20)
    assert (np.sort(problem.seen) == np.arange(7)).all()


def test_a_target_is_followed_through_a_change():
    algorithm = tracking(problem := Recorded(), 60, ref_points=[5, 5], archive_size=5)
    problem.functions["F"] = worse
    assert np.abs(algorithm.run().X - 0.65).max() < 0.1


def test_checkpoints_between_changes_give_the_same_run():
    def algorithm():
        problem = get_problem("df2", taut=3)
        return started(problem, MOPSOCDRPlus(20, dynamic=True), callback=TimeSimulation())

    resumed = algorithm()
    while resumed.has_next():
        resumed = pickle.loads(pickle.dumps(advanced(resumed, 1)))
    assert_same(resumed.result(), algorithm().run())


def test_designs_that_now_always_fail_leave_the_result():
    algorithm = tracking(problem := Recorded())
    problem.functions["F"] = lambda X: np.where(X[:, [0]] < 0.5, np.nan, two_bowls(X))
    with pytest.warns(FailedEvaluationWarning):
        assert advanced(algorithm, 12).result().X[:, 0].min() >= 0.5


def test_the_schedules_start_again_at_a_change_and_follow_the_run_if_no_other_comes():
    algorithm = tracking(problem := Recorded())
    problem.functions["F"] = worse
    assert advanced(algorithm, 9).swarm.spent == pytest.approx(8 / 15, abs=0.02)
    assert advanced(algorithm, 30).swarm.spent == algorithm.spent


def test_a_growing_table_is_refused():
    def answered():
        X = algorithm.ask().get("X")
        return pd.DataFrame(np.hstack((X, two_bowls(X))), columns=["x1", "x2", "x3", "f1", "f2"])

    algorithm = tracking(Recorded())
    algorithm.tell(first := answered())
    with pytest.raises(ValueError, match="only the new rows"):
        algorithm.tell(pd.concat([first, second := answered()]))
    algorithm.tell(second)
    assert algorithm.evaluator.n_eval == len(algorithm.problem.seen) + len(first) + len(second)
