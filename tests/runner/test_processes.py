"""How local workers come to be: forked beside OpenMP, or spawned as on macOS and Windows."""

import os
import random
import shutil
import subprocess
import sys
import tempfile
import threading

import numpy as np
import pytest

from problems import Elementwise, Recorded, two_bowls
from pymoo_mopso import MOPSOCDR, minimize_async, read_journal

pytestmark = pytest.mark.filterwarnings("ignore::pymoo_mopso.FailedEvaluationWarning")

SCRIPT = """
import numpy as np
from pymoo.core.problem import Problem
from pymoo_mopso import MOPSOCDR, minimize_async
{before}

class Mine(Problem):
    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([{first}, -X[:, 0]])

problem = Mine(n_var=2, n_obj=2, xl=0, xu=1)
res = minimize_async(problem, MOPSOCDR(), ("n_eval", 10), n_workers=1, timeout=30, max_failures=1)
print(res.algorithm.evaluator.n_eval, {after})
"""


def run_script(folder, **parts):
    (folder / "script.py").write_text(SCRIPT.format(**parts))
    options = {"env": {**os.environ, "OMP_NUM_THREADS": "2"}, "cwd": folder, "text": True}
    return subprocess.run(
        [sys.executable, "script.py"], capture_output=True, timeout=120, **options
    )


def test_a_script_without_a_guard_may_have_used_openmp(tmp_path):
    before = (
        "from sklearn.ensemble import HistGradientBoostingRegressor\n"
        "U = np.random.default_rng(1).random((200, 2))\n"
        "model = HistGradientBoostingRegressor(max_iter=3).fit(U, U[:, 0])"
    )
    done = run_script(
        tmp_path, before=before, first="model.predict(X)", after="len(model.predict(U))"
    )
    assert done.stdout == "10 200\n", done.stderr


def test_a_spawning_script_without_a_guard_is_told_so(tmp_path):
    before = "import multiprocessing; multiprocessing.set_start_method('spawn', force=True)"
    done = run_script(tmp_path, before=before, first="X[:, 0]", after="")
    assert "must call minimize_async only under if __name__ ==" in done.stderr


@pytest.fixture
def spawning(monkeypatch):
    monkeypatch.setattr(
        "pymoo_mopso.runner.pools.local.sys", type("Mac", (), {"platform": "darwin"})
    )


def test_spawned_workers_survive_faults_and_name_the_users_file(spawning, path):
    def objectives(X):
        assert "pytest" not in sys.modules["__main__"].__dict__  # It is no fork.
        if X[0, 0] == 1:
            os._exit(3)
        return two_bowls(X) if X[0, 0] else {}["mesh"]

    algorithm = MOPSOCDR(4, sampling=np.array([0, 0.3, 1, 0.6])[:, None] * np.ones(3))
    res = minimize_async(Recorded(objectives), algorithm, ("n_eval", 4), n_workers=1, journal=path)
    table = read_journal(path)
    assert table["status"].tolist() == ["error", "ok", "crashed", "ok"]
    assert f"KeyError: 'mesh' ({__file__}, line" in table["error"][0]
    np.testing.assert_array_equal(res.F, two_bowls(res.X))


class Unloadable:
    def __reduce__(self):
        return int, ("a licence file",)


@pytest.mark.parametrize(
    ("held", "cause"),
    [
        (threading.Lock(), "cannot be pickled.*lock"),
        (Unloadable(), "cannot unpickle.*licence file"),
    ],
    ids=["pickle", "unpickle"],
)
def test_a_problem_that_cannot_reach_a_spawned_worker_is_named(spawning, path, held, cause):
    problem = Elementwise()
    problem.held = held
    with pytest.raises(ValueError, match=cause):
        minimize_async(problem, MOPSOCDR(), n_workers=1, journal=path)
    assert len(read_journal(path)) == 0


class Noisy(Elementwise):
    def _evaluate(self, x, out, *args, random_state=None, evaluation_number=None):
        out["F"] = np.array([1, -1]) * (random_state or self.rng).random()
        out["own number"] = evaluation_number or 0


@pytest.mark.parametrize(
    "kind", [np.random.default_rng, np.random.RandomState, random.Random, None]
)
def test_each_evaluation_has_a_generator_of_its_own(path, kind):
    problem = Noisy(requires_kwargs=(asks := kind is None))
    problem.rng = kind and kind(5)
    fronts = [
        minimize_async(problem, MOPSOCDR(), ("n_eval", 40), seed=1, **options).F
        for options in ({"n_workers": 4, "journal": path}, {"n_workers": 1})
    ]
    assert len(fronts[0]) == 40
    np.testing.assert_array_equal(*fronts)
    table = read_journal(path)
    assert (table["own number"] == asks * table["number"]).all()


def test_the_temporary_folder_may_be_cleaned_during_a_run(tmp_path, monkeypatch, path):
    monkeypatch.setattr(tempfile, "tempdir", tempfile.mkdtemp(dir=tmp_path))

    def objectives(X):
        shutil.rmtree(tempfile.tempdir, ignore_errors=True)
        return two_bowls(X) if X[0, 0] else os._exit(1)

    algorithm = MOPSOCDR(4, sampling=np.array([0.2, 0.3, 0, 0.6])[:, None] * np.ones(3))
    minimize_async(Recorded(objectives), algorithm, ("n_eval", 4), n_workers=1, journal=path)
    assert read_journal(path)["status"].tolist() == ["ok", "ok", "crashed", "ok"]
