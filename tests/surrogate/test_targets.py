"""`ref_points` in MOPSOCDRSurrogate and in `suggest`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pymoo.core.variable import Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from problems import Recorded, assert_same, brute_front, started
from pymoo_mopso import DesignProblem, MOPSOCDRSurrogate, operators, suggest
from pymoo_mopso.cli import main


def line(X):
    """The front is f1 + f2 / 1000 = 1."""
    distance = ((X[:, 1:] - 0.4) ** 2).sum(axis=1)
    return np.column_stack([X[:, 0] + distance, 1000 * (1 - X[:, 0] + distance)])


def search(problem, n, seed=1, **options):
    return minimize(problem, MOPSOCDRSurrogate(**options), ("n_eval", n), seed=seed)


def beam():
    variables = {"width": Real(bounds=(0, 1)), "slack": Real(bounds=(0, 1))}
    return DesignProblem(None, variables, minimize="mass", maximize="stiffness")


def sheet():
    table = pd.DataFrame(np.random.default_rng(1).random((20, 2)), columns=["width", "slack"])
    return table.assign(mass=10 * table["width"] + table["slack"], stiffness=500 * table["width"])


@pytest.mark.newest_only
def test_the_best_achievement_value_is_approached_with_four_objectives():
    target = np.array([0.2, 0.3, 0.4, 0.5])
    F = search(get_problem("dtlz2", n_var=8, n_obj=4), 100, ref_points=target).F
    best = max(np.roots([4, 2 * target.sum(), target @ target - 1]))  # On the unit sphere.
    assert (F - target).max(axis=1).min() < best + 0.05


@pytest.mark.parametrize("target", [[0.1, 500], [0.5, 900]], ids=["beyond", "behind"])
def test_most_evaluations_go_towards_a_target_on_either_side_of_the_front(target):
    seen = search(Recorded(line), 45, ref_points=target).problem.seen
    assert (np.abs(seen[15:, 0] - 0.3) < 0.15).mean() > 0.5  # Without a target, it is 0.3.


def test_each_target_keeps_its_design_in_a_small_archive():
    res = search(Recorded(line), 50, ref_points=[[0.1, 700], [0.7, 100]], archive_size=2)
    np.testing.assert_allclose(np.sort(res.X[:, 0]), [0.2, 0.8], atol=0.06)


@pytest.mark.newest_only
def test_a_target_is_scaled_by_the_front_within_todays_bounds():
    problem = Recorded(
        lambda X: np.hstack([X[:, :1], 1 / X[:, :1]]) + (X[:, 1:] - 0.4) ** 2, n_var=2
    )
    problem.xl[0] = 0.02
    algorithm = started(problem, MOPSOCDRSurrogate(ref_points=[0.5, 1], archive_size=1), 14)
    for _ in range(5):
        algorithm.next()
    problem.xl[0] = 0.5  # Then (x - 0.5) / 0.5 = 1 / x - 1 at the root of a half.
    assert algorithm.run().F[0, 0] == pytest.approx(0.707, abs=0.08)  # The old scale gives 0.55.


def test_the_result_still_has_every_non_dominated_design():
    res = search(Recorded(line), 25, ref_points=[0.1, 500])
    assert set(map(tuple, res.F)) == brute_front(line(res.problem.seen))


def test_a_checkpoint_keeps_its_targets_and_may_get_new_ones():
    algorithm = started(Recorded(line), MOPSOCDRSurrogate(ref_points=[0.1, 700]), 6)
    for _ in range(4):
        algorithm.next()
    same, changed = (pickle.loads(pickle.dumps(algorithm)) for _ in range(2))
    assert_same(same.run(), algorithm.run())
    changed.ref_points[0] = 0.7, 100
    assert np.median(changed.ask(11).get("X")[:, 0]) == pytest.approx(0.8, abs=0.12)


@pytest.mark.parametrize(("mass", "stiffness", "width"), [(2, 100, 0.2), (8, 400, 0.8)])
def test_suggestions_follow_a_named_target_with_the_users_signs(mass, stiffness, width):
    rows = suggest(beam(), sheet(), 11, ref_points={"stiffness": stiffness, "mass": mass})
    assert rows["width"].median() == pytest.approx(width, abs=0.12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ref_points": [0, 0, 0]}, "3 values in each row"),
        ({"ref_points": [0, np.nan]}, "NaN"),
        ({"ref_points": {"f1": 0}}, "lacks 'f2'"),
        ({"ref_points": np.eye(3, 2), "archive_size": 2}, "cannot hold a design for each"),
        ({"ref_points": [0, 0], "pruning": operators.prune_at_once}, "leave out pruning"),
    ],
)
def test_a_wrong_target_costs_no_evaluation(options, message):
    problem = Recorded()
    with pytest.raises(ValueError, match=message):
        search(problem, 10, **options)
    assert problem.batches == []


def test_a_wrong_target_is_refused_before_a_campaign_starts():
    with pytest.raises(ValueError, match="did you mean 'mass'"):
        suggest(beam(), None, 4, ref_points={"mas": 1, "stiffness": 300})


def test_the_suggest_command_takes_a_target(tmp_path):
    sheet().to_csv(tmp_path / "lab.csv", index=False)
    files = [f"{__file__}:beam", str(tmp_path / "lab.csv"), "--csv", str(tmp_path / "next.csv")]
    assert main(["suggest", *files, "-n", "11", "--ref-point", "stiffness=400,mass=8"]) == 0
    assert pd.read_csv(tmp_path / "next.csv")["width"].median() == pytest.approx(0.8, abs=0.12)


def test_the_run_command_takes_a_target(tmp_path):
    options = ["--algorithm", "mopso-cdr-surrogate", "--evals", "40", "--archive-size", "1"]
    path = tmp_path / "front.csv"
    assert (
        main(["run", "zdt1:n_var=3", *options, "--ref-point", "0.2,0.45", "--csv", str(path)]) == 0
    )
    np.testing.assert_allclose(pd.read_csv(path)[["f1", "f2"]], [[0.25, 0.5]], atol=0.06)
