"""Problems of the kinds on which a swarm can fall behind a plain peer.

Each kind has some to tune on, and some that were set aside before. Every problem here knows its
front, or a bound on it. CEC 2009's need `pip install pygmo`, and the actuators `modact`.
"""

from functools import partial

import moocore
import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem
from pymoo.problems.multi import dascmop
from pymoo.problems.multi.modact import MODAct
from pymoo.util.ref_dirs import get_reference_directions

from suites import Displaced, IntegerBowls, Knapsack, Moved

LINE = np.linspace(0, 1, 1001)


def displaced(name, n_var):
    return Displaced(get_problem(name, n_var=n_var))


class Bowls(Problem):
    """Mean squared distances to two random points."""

    def __init__(self, n_var):
        super().__init__(n_var=n_var, n_obj=2, xl=0, xu=1)
        self.centres = np.random.default_rng(2).uniform(0.1, 0.9, (2, n_var))

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([((X - c) ** 2).mean(axis=1) for c in self.centres])

    def _calc_pareto_front(self):
        return self.evaluate(self.centres[0] + np.outer(LINE, np.diff(self.centres, axis=0)))


class Distance(Problem):
    """ZDT1's front, behind a function of the displaced variables that is 0 at its best."""

    def __init__(self, function, n_var):
        super().__init__(n_var=n_var, n_obj=2, xl=0, xu=1)
        self.function = function
        self.optimum = np.random.default_rng(7).uniform(0.15, 0.85, n_var - 1)

    def _evaluate(self, X, out, *args, **kwargs):
        g = 1 + self.function(X[:, 1:] - self.optimum)
        out["F"] = np.column_stack([X[:, 0], g * (1 - np.sqrt(X[:, 0] / g))])

    def _calc_pareto_front(self):
        return get_problem("zdt1").pareto_front()


def rastrigin(Z):
    return (100 * Z**2 + 10 * (1 - np.cos(20 * np.pi * Z))).mean(axis=1) / 10


def chain(Z):
    """Each variable is tied to the next."""
    return 5 * (Z**2).mean(axis=1) + 20 * (np.diff(Z) ** 2).mean(axis=1)


def few_matter(Z):
    return 10 * Z**2 @ (weights := 1 / np.arange(1, Z.shape[1] + 1) ** 1.5) / weights.sum()


class RelaxedKnapsack(Knapsack):
    def _calc_pareto_front(self):
        """That of its linear relaxation."""
        order = np.argsort(-np.column_stack([LINE, 1 - LINE]) @ self.profits.T / self.weights)
        room = self.weights.sum() / 2 - self.weights[order].cumsum(axis=1) + self.weights[order]
        taken = (room / self.weights[order]).clip(0, 1)
        return -np.einsum("ij,ijk->ik", taken, self.profits[order])


class Matches(Problem):
    """The weighted shares of bits that differ from either of two patterns."""

    def __init__(self, n_var):
        super().__init__(n_var=n_var, n_obj=2, xl=0, xu=1, vtype=bool)
        rng = np.random.default_rng(4)
        self.patterns, weights = rng.random((2, n_var)) < 0.5, rng.random((2, n_var))
        self.weights = weights / weights.sum(axis=1, keepdims=True)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = ((X[:, None, :] != self.patterns) * self.weights).sum(axis=2)

    def _calc_pareto_front(self):
        prefers_first = np.outer(LINE, self.weights[0]) > np.outer(1 - LINE, self.weights[1])
        return self.evaluate(np.where(prefers_first, *self.patterns))


class WholeBowls(IntegerBowls):
    def __init__(self, n_var):
        Problem.__init__(self, n_var=n_var, n_obj=2, xl=-50, xu=50, vtype=int)
        self.centres = np.random.default_rng(0).integers(-40, 41, (2, n_var))

    _calc_pareto_front = Bowls._calc_pareto_front


def das_cmop(number, difficulty):
    """Its front is found on a grid of positions and distances, as pymoo would download it."""
    problem = getattr(dascmop, f"DASCMOP{number}")(difficulty)

    def front():
        position, g = (e.ravel() for e in np.meshgrid(LINE, np.linspace(0, 1.5, 151) + 1e-9))
        best = np.sin(np.pi / 2 * position)
        others = best - np.sign(best - 0.5) * np.sqrt(g / 29)
        X = np.column_stack([position, np.tile(others[:, None], 29)])
        F, G = problem.evaluate(X)
        return moocore.filter_dominated(F[(G <= 0).all(axis=1)])

    problem._calc_pareto_front = front
    return problem


class Cec(Problem):
    """UF or CF of CEC 2009, by pygmo. Its front is taken without any gaps that it has."""

    def __init__(self, name):
        import pygmo

        self.label, is_constrained = name, name.startswith("cf")
        self.inner = pygmo.problem(
            pygmo.cec2009(int(name[2:]), is_constrained, 10 if is_constrained else 30)
        )
        sizes = {"n_obj": self.inner.get_nobj(), "n_ieq_constr": self.inner.get_nic()}
        xl, xu = self.inner.get_bounds()
        super().__init__(n_var=len(xl), xl=xl, xu=xu, **sizes)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"], G = np.split(np.array(list(map(self.inner.fitness, X))), [self.n_obj], axis=1)
        if self.n_ieq_constr:
            out["G"] = G

    def _calc_pareto_front(self):
        if self.n_obj == 3:
            directions = get_reference_directions("das-dennis", 3, n_partitions=40)
            return directions / np.linalg.norm(directions, axis=1, keepdims=True)
        powers = dict.fromkeys(["uf1", "uf2", "uf3", "cf2"], 0.5) | dict.fromkeys(["uf4", "cf3"], 2)
        return np.column_stack([LINE, 1 - LINE ** powers.get(self.label, 1)])


class Linked(Problem):
    """A convex front, along which the best values of the other variables change."""

    def __init__(self, curve):
        super().__init__(n_var=20, n_obj=2, xl=0, xu=1)
        self.curve = curve

    def _evaluate(self, X, out, *args, **kwargs):
        g = ((X[:, 1:] - self.curve(X[:, :1], np.linspace(0, 1, 19))) ** 2).sum(axis=1)
        out["F"] = np.column_stack([X[:, 0] + 3 * g, 1 - np.sqrt(X[:, 0]) + 3 * g])

    _calc_pareto_front = Distance._calc_pareto_front


def power_curve(t, k):
    return t ** (0.5 + 2 * k)


def wave_curve(t, k):
    return 0.5 + 0.45 * np.cos(np.pi * (t + 2 * k))


MANY = {
    **{f"zdt1 ({n}), displaced": partial(displaced, "zdt1", n) for n in (100, 300, 1000, 3000)},
    "two bowls (1000)": partial(Bowls, 1000),
    "rastrigin (100), displaced": partial(Distance, rastrigin, 100),
    "knapsack (500 bits)": partial(RelaxedKnapsack, 500),
}
MANY_SET_ASIDE = {
    "zdt1 (1000)": partial(get_problem, "zdt1", n_var=1000),
    "zdt2 (200), displaced": partial(displaced, "zdt2", 200),
    "zdt3 (500), displaced": partial(displaced, "zdt3", 500),
    "dtlz2 (150), moved": lambda: Moved(get_problem("dtlz2", n_var=150)),
    "a chain (400)": partial(Distance, chain, 400),
    "few matter (2000)": partial(Distance, few_matter, 2000),
    "two bowls (300 integers)": partial(WholeBowls, 300),
    "two patterns (500 bits)": partial(Matches, 500),
}
LINKED = {
    **{f"das-cmop{k}": partial(das_cmop, k, 8) for k in (1, 2, 3)},
    **{name: partial(Cec, name) for name in ("uf3", "cf3")},
}
LINKED_SET_ASIDE = {
    **{
        f"das-cmop{k}, difficulty {d}": partial(das_cmop, k, d)
        for k, d in ((1, 3), (2, 12), (3, 4))
    },
    **{name: partial(Cec, name) for name in ("uf1", "uf2", "uf6", "uf7", "uf8", "cf2", "cf4")},
    "linked by powers": partial(Linked, power_curve),
    "linked by a wave": partial(Linked, wave_curve),
}
# The ideal, the nadir and the hypervolume of Picard and Schiffmann's best known fronts.
ACTUATORS = {
    "cs1": ((0.2020, -180.61), (0.9816, -24.13), 0.9653),
    "ct1": ((0.1423, -1.9922), (0.9683, 0.5966), 0.8846),
    "cs3": ((0.2023, -97.41), (0.4316, -20.31), 0.8935),
}
# These add a constraint to cs1 and ct1, whose fronts therefore bound theirs.
ACTUATORS_SET_ASIDE = {"cs2": ACTUATORS["cs1"], "ct2": ACTUATORS["ct1"]}
PROBLEMS = MANY | MANY_SET_ASIDE | LINKED | LINKED_SET_ASIDE
PROBLEMS |= {name: partial(MODAct, name) for name in (*ACTUATORS, *ACTUATORS_SET_ASIDE)}
