import sqlite3
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pymoo.problems import get_problem

from problems import Mixed, Recorded, brute_front, two_bowls
from pymoo_mopso import MOPSOCDR, MOPSOCDRPlus, MOPSOCDRSurrogate, minimize_async, read_journal


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a journal?.db"


def search(problem, path, n, algorithm=None, **options):
    with ThreadPoolExecutor(1) as threads:
        options |= {"executor": threads, "journal": path, "seed": 1}
        return minimize_async(problem, algorithm or MOPSOCDR(10), ("n_eval", n), **options)


def test_the_table_has_variables_values_and_other_outputs(path):
    outputs = {
        "G": lambda X: X[:, 0] - 0.5,
        "status": lambda X: ["=fine"],
        "twice": lambda X: 2 * X,
    }
    problem = Recorded(outputs=outputs, n_ieq_constr=1)
    search(problem, path, 12)
    table = read_journal(path)
    np.testing.assert_array_equal(table[["x1", "x2", "x3"]], problem.seen)
    np.testing.assert_array_equal(table[["f1", "f2"]], two_bowls(problem.seen))
    np.testing.assert_array_equal(table["g1"], problem.seen[:, 0] - 0.5)
    np.testing.assert_array_equal(table["twice"].tolist(), 2 * problem.seen)
    assert set(zip(table["status"], table["status_"], strict=True)) == {("ok", "=fine")}
    assert list(path.parent.iterdir()) == [path]
    res = search(problem, path, 12)
    np.testing.assert_array_equal(res.opt.get("twice"), 2 * res.X)
    assert len(problem.seen) == 12


@pytest.mark.parametrize("first", [4, 25])
@pytest.mark.parametrize("heir", [MOPSOCDRPlus(10), MOPSOCDRSurrogate()], ids=["plus", "surrogate"])
def test_a_larger_budget_and_another_algorithm_go_on(path, first, heir):
    before, after = Mixed(), Mixed()
    search(before, path, first)
    res = search(after, path, 40, heir)
    assert (len(after.seen), res.algorithm.evaluator.n_eval) == (40 - first, 40)
    assert not any(x in before.seen for x in after.seen)
    table = read_journal(path)
    assert set(map(tuple, res.F)) == brute_front(table[["f1", "f2"]].to_numpy())
    assert table["n"].tolist() == [x["n"] for x in before.seen + after.seen]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (get_problem("zdt2", n_var=3), "ZDT1: this one is ZDT2"),
        (get_problem("zdt1", n_var=4), "3 variables, and this one 4"),
        (get_problem("dtlz2", n_var=3), "outputs were"),
        (Recorded(xu=2), "a variable was"),
    ],
)
def test_another_problem_is_refused_by_name(path, other, message):
    search(get_problem("zdt1", n_var=3), path, 5)
    with pytest.raises(ValueError, match=message):
        search(other, path, 10)
    assert len(read_journal(path)) == 5


def test_a_changed_setting_is_judged_by_a_stored_point(path):
    def loaded(load, note):
        problem = Recorded(lambda X: load * two_bowls(X))
        problem.note = note
        return problem

    search(loaded(1, "a"), path, 5)
    search(loaded(1, "b"), path, 6)
    with pytest.raises(ValueError, match="load was 1 and is now 2"):
        search(loaded(2, "b"), path, 7)
    search(loaded(2, "b"), path, 7, trust_journal=True)
    assert len(read_journal(path)) == 7


def test_a_reader_is_welcome_and_a_second_writer_is_not(path):
    sizes = []

    def meanwhile(algorithm):
        sizes.append(len(read_journal(path)))
        with pytest.raises(ValueError, match="another run is writing the journal"):
            search(Recorded(), path, 5)

    search(Recorded(), path, 20, callback=meanwhile)
    assert sizes == [10, 20]


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        (None, "not a database"),
        ("CREATE TABLE mine (a)", "not a journal"),
        (
            "CREATE TABLE t (a); PRAGMA application_id = 1297109839; PRAGMA user_version = 9",
            "version 9",
        ),
    ],
)
def test_other_files_are_left_alone(path, sql, message):
    if sql:
        sqlite3.connect(path).executescript(sql).connection.close()
    else:
        path.write_text("my notes " * 50)
    before = path.read_bytes()
    for use in (read_journal, lambda path: search(Recorded(), path, 5)):
        with pytest.raises(ValueError, match=message):
            use(path)
    assert path.read_bytes() == before
