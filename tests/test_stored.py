"""What a release stored must open in every later one. Never regenerate these files."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_mopso import MOPSOCDR, minimize_async, read_journal
from pymoo_mopso.study import compare, load

STORED = Path(__file__).parent / "stored"


def test_a_version_1_study_opens_whole():
    study = load(STORED / "study-1")
    expected = pd.read_csv(STORED / "study-1.csv").drop(columns="error")
    pd.testing.assert_frame_equal(study.runs[expected.columns], expected, check_dtype=False)
    for key, F in study.fronts.items():
        if key[1] == "tnk":  # Its objectives are its variables.
            np.testing.assert_array_equal(study.solutions[key], F)
    assert study.plot_convergence("tnk").axes[0].lines[0].get_xdata()[0] == 10


def test_a_version_1_study_takes_more_seeds(tmp_path):
    out = shutil.copytree(STORED / "study-1", tmp_path / "study")
    algorithms, problems = {"swarm": MOPSOCDR(10, 8), "ga": "nsga2"}, ["zdt1:n_var=3", "tnk"]
    runs = compare(algorithms, problems, ("n_eval", 100), 3, out=out, progress=False).runs
    stored = pd.read_csv(STORED / "study-1.csv")
    np.testing.assert_allclose(runs.loc[runs["seed"] < 3, "seconds"], stored["seconds"])


def test_checkpoints_of_the_first_release_resume():
    checkpoints = pickle.loads((STORED / "checkpoints-1.pickle").read_bytes())
    assert len(checkpoints) == 7
    for algorithm, F in checkpoints.values():
        assert algorithm.result().F.tolist() == F
        assert (algorithm.run().F.min(axis=0) <= np.min(F, axis=0)).all()
        assert algorithm.n_gen == 7


@pytest.mark.skipif(np.__version__ < "2", reason="these were pickled with NumPy 2")
def test_version_1_checkpoints_from_any_moment_go_on():
    saved, fronts = pickle.loads((STORED / "checkpoints-1-moments.pickle").read_bytes())
    assert len(minimize(get_problem("bnh"), saved.pop("never set up"), ("n_gen", 3)).F) == 8
    assert len(saved.pop("plus asked").run().F) == 8
    for moment, algorithm in saved.items():
        np.testing.assert_allclose(algorithm.run().F, fronts.get(moment, fronts["others"]))


@pytest.mark.skipif(np.__version__ < "2", reason="these were pickled with NumPy 2")
def test_version_2_checkpoints_go_on():
    checkpoints = pickle.loads((STORED / "checkpoints-2.pickle").read_bytes())
    assert len(checkpoints) == 8
    for algorithm, out, F in checkpoints.values():
        assert algorithm.result().F.tolist() == F
        algorithm.tell(Evaluator().eval(algorithm.problem, out))
        assert (algorithm.run().F.min(axis=0) <= np.min(F, axis=0)).all()


def test_a_version_1_journal_opens_whole_and_goes_on(tmp_path):
    path = shutil.copy(STORED / "journal-1.db", tmp_path)
    table, expected = read_journal(path), pd.read_csv(STORED / "journal-1.csv")
    pd.testing.assert_frame_equal(table[expected.columns], expected, check_dtype=False)
    options = {"journal": path, "n_workers": 1, "seed": 1}
    res = minimize_async(get_problem("bnh"), MOPSOCDR(), ("n_eval", 30), **options)
    assert len(read_journal(path)) == 30
    assert res.F[:, 0].min() <= expected.query("g1 <= 0 and g2 <= 0")["f1"].min() + 1e-9
