import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from pymoo.core.population import Population
from pymoo.core.variable import Real
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize

from problems import Noisy, Recorded, assert_same, brute_front, journalled, started, two_bowls
from pymoo_mopso import (
    DesignProblem,
    MOPSOCDRSurrogate,
    NoiseWarning,
    design_table,
    read_journal,
)
from pymoo_mopso.cli import main


def bowls(X):
    return np.column_stack([((X - 0.3) ** 2).sum(axis=1), ((X - 0.7) ** 2).sum(axis=1)])


def share(F):
    volume = HV(ref_point=[0.88, 0.88])
    return volume(F) / volume(bowls(np.linspace(0.3, 0.7, 500)[:, None] * np.ones(5)))


def search(problem, n, seed=1, **options):
    return minimize(problem, MOPSOCDRSurrogate(**options), ("n_eval", n), seed=seed)


@pytest.fixture(scope="module")
def estimated():
    return search(Noisy(bowls, n_var=5), 140, noisy=True)


@pytest.mark.newest_only
def test_a_noisy_front_is_good_and_claims_no_more_than_it_has(estimated):
    assert share(bowls(estimated.X)) > 0.92
    # One run's claim varies by 0.03. The front of the measurements claims 0.4 too much.
    # No estimate can remove the mean of this run's noise.
    offset = (estimated.problem.measured - bowls(estimated.problem.seen)).mean(axis=0)
    assert share(estimated.F - offset) == pytest.approx(share(bowls(estimated.X)), abs=0.08)
    assert set(map(tuple, estimated.F)) == brute_front(estimated.F)


@pytest.mark.newest_only
def test_its_measured_values_and_deviations_are_readable(estimated):
    problem, opt = estimated.problem, estimated.opt
    measured = dict(zip(map(tuple, problem.seen), problem.measured, strict=True))
    assert opt.get("F_measured").tolist() == [measured[tuple(x)] for x in estimated.X]
    # One run's errors are correlated, so only their order of size is certain.
    errors = (estimated.F - bowls(estimated.X)) / opt.get("F_std")
    assert 0.3 < np.sqrt(np.mean(errors**2)) < 3
    assert opt.get("F_std").max() < 0.1
    assert all(measured[tuple(each.X)] == each.F.tolist() for each in estimated.pop)
    np.testing.assert_allclose(estimated.algorithm.predict(estimated.X).F, estimated.F)


def test_a_run_that_starts_from_estimates_takes_the_measurements(estimated):
    algorithm = started(Noisy(bowls, n_var=5), MOPSOCDRSurrogate(sampling=estimated.opt))
    (known,) = algorithm.swarm.remembered()
    np.testing.assert_array_equal(known.F, estimated.opt.get("F_measured"))


def test_large_values_are_estimated_as_well_as_small_ones():
    # Most values lie near the least, where an output's scale is linear; the front's do not.
    def steep(X):
        return np.column_stack([X[:, 0] ** 4, 1 - X[:, 0] ** 4]) + 0.02 * np.sin(9 * X[:, 1:2])

    X = np.random.default_rng(1).random((150, 3))
    old = Population.new(X=X, F=Noisy(steep, noise=0.03).evaluate(X))
    res = search(Noisy(steep, noise=0.03), 1, noisy=True, sampling=old)
    far = X[X[:, 0] > 0.85]
    assert res.algorithm.predict(far).F_std[:, 0].mean() < 0.03


def test_replicates_are_pooled():
    X = np.repeat(np.linspace(0.25, 0.65, 5)[:, None] * np.ones(3), 60, axis=0)
    F = Noisy().evaluate(X)
    res = search(Noisy(), 1, noisy=True, sampling=Population.new(X=X, F=F))
    old = res.opt[res.opt.get("n_measured") == 60]
    assert len(old) == len(np.unique(old.get("X"), axis=0)) == 5
    order = old.get("X")[:, 0].argsort()
    np.testing.assert_allclose(old.get("F_measured")[order], F.reshape(5, 60, 2).mean(axis=1))
    np.testing.assert_allclose(old.get("F"), old.get("F_measured"), atol=0.02)
    assert old.get("F_std").max() < 0.03  # One measurement has 0.1.


def test_given_replicates_are_evaluated_and_a_small_space_is_measured_again():
    problem = Noisy(lambda X: two_bowls(X / 3), n_var=1, xu=3, vtype=int)
    res = search(problem, 30, noisy=True, sampling=np.ones((5, 1), dtype=int))
    assert problem.seen[:5].tolist() == [[1]] * 5
    assert len(problem.seen) == 30
    assert res.opt.get("n_measured").tolist() == [(problem.seen == x).sum() for x in res.X]


@pytest.mark.newest_only
def test_an_exact_constraint_keeps_its_values_and_a_rugged_one_is_never_broken():
    def G(X):
        return np.column_stack([X[:, 0] - 0.5, X[:, 1] - 0.5 + 0.1 * np.sin(1e4 * X[:, 2])])

    res = search(Noisy(outputs={"G": G}, n_ieq_constr=2), 60, noisy=True)
    np.testing.assert_array_equal(res.opt.get("G_measured"), G(res.X))
    np.testing.assert_array_equal(res.G[:, 0], G(res.X)[:, 0])
    assert (res.G[:, 1] != G(res.X)[:, 1]).all()
    assert max(G(res.X).max(), res.G.max()) <= 0


@pytest.mark.filterwarnings("ignore::pymoo_mopso.FailedEvaluationWarning")
@pytest.mark.parametrize("budget", [1, 2, 25])
@pytest.mark.parametrize("spoilt", [np.nan, 1e30])
@pytest.mark.newest_only
def test_few_points_failures_and_penalties_give_no_false_estimate(budget, spoilt):
    problem = Noisy(lambda X: np.where(X[:, :1] > 0.9, spoilt, two_bowls(X)), noise=0.02)
    res = search(problem, budget, noisy=True)
    assert np.abs(res.F - two_bowls(res.X)).max() < 0.3


@pytest.mark.newest_only
def test_a_checkpoint_resumes_bit_for_bit():
    algorithm = started(Noisy(), MOPSOCDRSurrogate(noisy=True), 6)
    for _ in range(4):
        algorithm.next()
    copy = pickle.loads(pickle.dumps(algorithm))
    np.testing.assert_array_equal(copy.opt.get("F_std"), algorithm.opt.get("F_std"))
    assert_same(copy.run(), algorithm.run())


def test_a_journal_holds_only_measurements_and_goes_on(tmp_path):
    problem, path = Noisy(), tmp_path / "run.db"
    first = journalled(problem, path, 15, MOPSOCDRSurrogate(noisy=True))
    first.algorithm.termination = ("n_eval", 25)
    res = journalled(problem, path, 25, first.algorithm, trust_journal=True, copy_algorithm=False)
    table = read_journal(path)
    assert table[["f1", "f2"]].to_numpy().tolist() == problem.measured
    rows = res.opt.get("evaluation_number") - 1
    np.testing.assert_array_equal(problem.seen[rows], res.X)


def rig(x):
    rng = np.random.default_rng(np.array([x["a"], x["b"]]).view(np.uint64))
    true = np.array([x["a"] + x["b"] ** 2, 10 * x["a"] - x["b"] ** 2, 100 * x["a"] + 50])
    measured = true + rng.normal(0, [0.05, 0.5, 5])
    return dict(zip(["cost", "gain", "heat"], measured, strict=True)) | {"label": "rig"}


RIG = DesignProblem(
    rig,
    {"a": Real(bounds=(0, 1)), "b": Real(bounds=(-1, 1))},
    minimize="cost",
    maximize="gain",
    limits={"heat": (None, 120)},
)


@pytest.mark.newest_only
def test_the_table_of_a_noisy_result_has_estimates_beside_measurements():
    res = search(RIG, 40, noisy=True)
    table = design_table(res)
    assert len(table) == len(res.F) == table["front"].sum()
    np.testing.assert_allclose(table[["cost", "gain"]], res.F * [1, -1])
    np.testing.assert_allclose(table["heat measured"], res.opt.get("heat"))
    np.testing.assert_allclose(table["gain measured"], res.opt.get("gain"))
    true = 100 * table["a"] + 50
    assert (table["heat"] - true).abs().mean() < (table["heat measured"] - true).abs().mean()
    assert table["heat"].max() <= 120
    assert 0.3 < table["heat std"].median() < 5 and table["heat std"].max() < 15
    assert {*table["measurements"], *table["label"]} == {1, "rig"}


def test_the_command_says_that_it_shows_estimates(tmp_path, capsys):
    arguments = ["run", f"{__file__}:RIG", "--algorithm", "mopso-cdr-surrogate:noisy=True"]
    assert not main([*arguments, "--evals", "15", "--csv", str(tmp_path / "front.csv")])
    assert "estimates" in capsys.readouterr().out
    assert {"gain", "gain measured", "gain std"} < set(pd.read_csv(tmp_path / "front.csv"))


def test_evident_noise_gets_one_warning_and_the_result_holds_evaluations():
    with pytest.warns(
        NoiseWarning, match="f[12] was .* and .* at the same point.*noisy=True"
    ) as seen:
        res = search(Noisy(), 60)
    assert len(seen) == 1
    assert all(f in res.problem.measured for f in res.F.tolist())
    assert len(np.unique(res.problem.seen, axis=0)) == 60


def test_replicates_that_differ_are_evidence_at_once():
    old = pd.DataFrame({"a": [0.1, 0.1, 0.5], "b": 0.2, "cost": 1.0, "gain": [3, 4, 9], "heat": 90})
    with pytest.warns(UserWarning) as seen:
        search(RIG, 2, sampling=old)
    assert "gain was 3 and 4 at" in str(seen.pop(NoiseWarning).message)


@pytest.mark.parametrize(("roughness", "n_tests"), [(0.0, 0), (0.1, 1)])
@pytest.mark.newest_only
def test_a_rugged_problem_costs_one_test_and_gets_no_warning(roughness, n_tests):
    problem = Recorded(lambda X: two_bowls(X) + roughness * np.sin(300 * X[:, :2]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        seen = search(problem, 60).problem.seen
    assert len(np.unique(seen.round(4), axis=0)) == 60 - n_tests


@pytest.mark.filterwarnings("error")
def test_the_slope_of_an_output_that_has_settled_at_zero_is_no_noise():
    X = np.random.default_rng(1).random((20, 3))
    X[3:, 0] = 0.5 + 1e-6 * X[3:, 0]
    X = np.vstack([X, X[-1] + [5e-7, 0, 0]])
    problem = Recorded(outputs={"H": lambda X: X[:, 0] - 0.5}, n_eq_constr=1)
    assert len(search(problem, 21, sampling=X).problem.seen) == 21


def test_noisy_is_a_flag():
    with pytest.raises(TypeError, match=r"noisy must be True or False, not 0\.1"):
        MOPSOCDRSurrogate(noisy=0.1)
