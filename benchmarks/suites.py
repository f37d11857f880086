"""The problems of the benchmarks."""

from functools import cache, partial

import numpy as np
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem
from pymoo.problems.multi.srn import SRN
from pymoo.problems.multi.wrm import WRM
from scipy.sparse.csgraph import minimum_spanning_tree

import families
import simulators


class Knapsack(Problem):
    """Two profits to maximise; the sack holds half of the items' weight."""

    def __init__(self, n_items=100):
        super().__init__(n_var=n_items, n_obj=2, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
        table = np.random.default_rng(0).integers(10, 101, (n_items, 3))
        self.profits, self.weights = table[:, :2], table[:, 2]

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = -(X @ self.profits)
        out["G"] = X @ self.weights - self.weights.sum() / 2


class IntegerBowls(Problem):
    """Squared distances to two points of a lattice of 15 variables from -50 to 50."""

    def __init__(self):
        super().__init__(n_var=15, n_obj=2, xl=-50, xu=50, vtype=int)
        rng = np.random.default_rng(0)
        self.centres = rng.integers(-40, 41, 15) + rng.integers(-5, 6, (2, 15))

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = ((X[:, None, :] - self.centres) ** 2).sum(axis=2)


class SteppedBeam(ElementwiseProblem):
    """Cost against tip deflection of a cantilever of four sections, under a stress limit.

    Each section has a material, a height, a width in whole centimetres, and may be hollow.
    The material figures are round numbers, not data to design with.
    """

    def __init__(self):
        # Young's modulus and allowed stress in Pa, and cost of a cubic metre.
        self.materials = {
            "steel": (200e9, 250e6, 8e3),
            "timber": (12e9, 30e6, 0.9e3),
            "carbon": (300e9, 900e6, 60e3),
            "aluminium": (70e9, 200e6, 7e3),
            "titanium": (110e9, 800e6, 90e3),
        }
        variables = {}
        for i in range(4):
            variables[f"material{i}"] = Choice(options=list(self.materials))
            variables[f"height{i}"] = Real(bounds=(0.02, 0.3))
            variables[f"width{i}"] = Integer(bounds=(1, 15))
            variables[f"hollow{i}"] = Binary()
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=8)

    def _evaluate(self, x, out, *args, **kwargs):
        load, cost, deflection, limits = 10e3, 0.0, 0.0, []
        for i in range(4):
            modulus, allowed, price = self.materials[x[f"material{i}"]]
            h, b, hollow = x[f"height{i}"], x[f"width{i}"] / 100, x[f"hollow{i}"]
            inertia = b * h**3 / 12 * (1 - 0.8**4 * hollow)
            arm = 4 - i  # Metres from the section's root to the tip.
            cost += price * b * h * (1 - 0.8**2 * hollow) + 25 * hollow
            deflection += load * (arm**3 - (arm - 1) ** 3) / (3 * modulus * inertia)
            limits += [load * arm * h / (2 * inertia) / allowed - 1, h / b / 8 - 1]
        out["F"], out["G"] = [cost, deflection], limits


class Displaced(Problem):
    """A ZDT problem whose optimum is moved off the bounds, and perhaps rotated and stretched."""

    def __init__(self, inner, rotated=False):
        super().__init__(n_var=inner.n_var, n_obj=2, xl=0, xu=1)
        rng, n = np.random.default_rng(7), inner.n_var - 1
        self.inner, self.optimum, self.axes = inner, rng.uniform(0.15, 0.85, n), None
        if rotated:
            self.axes = np.linalg.qr(rng.normal(size=(n, n)))[0] * np.logspace(0, 1, n)

    def _evaluate(self, X, out, *args, **kwargs):
        offsets = X[:, 1:] - self.optimum
        distances = np.abs(offsets if self.axes is None else offsets @ self.axes)
        out["F"] = self.inner.evaluate(np.column_stack([X[:, 0], distances]))

    def _calc_pareto_front(self):
        return self.inner.pareto_front()


class OnACurve(Problem):
    """Distances to two points, under the equality x2 = x1²."""

    def __init__(self):
        super().__init__(n_var=3, n_obj=2, n_eq_constr=1, xl=0, xu=1)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([((X - centre) ** 2).sum(axis=1) for centre in (0.2, 0.7)])
        out["H"] = X[:, 0] ** 2 - X[:, 1]


def named(names):
    return {name: get_problem(name) for name in names.split()}


def standard():
    """The 22 problems that MOPSOCDRPlus was designed against."""
    return {
        **named("zdt1 zdt2 zdt3 zdt4 zdt6 dtlz1 dtlz2 dtlz3 dtlz4 dtlz7"),
        "dtlz2, 5 objectives": get_problem("dtlz2", n_var=14, n_obj=5),
        **{name: get_problem(name, n_var=24, n_obj=2) for name in ("wfg1", "wfg4", "wfg9")},
        **named("kursawe osy tnk welded_beam carside mw1 mw3 mw7"),
    }


def unseen():
    """Problems that played no part in the design of MOPSOCDRPlus's moves."""
    return {
        "water resources": WRM(),
        **named("ctp4 ctp8 mw6 mw9 mw12 c3dtlz4 convex_dtlz2 sdtlz1"),
        "wfg5": get_problem("wfg5", n_var=24, n_obj=2),
        "wfg7": get_problem("wfg7", n_var=24, n_obj=3),
        "zdt3, displaced": Displaced(get_problem("zdt3")),
        "zdt4, displaced": Displaced(get_problem("zdt4")),
    }


class Coco(Problem):
    """A function of COCO's bbob-biobj, in [-5, 5]. Needs `pip install coco-experiment`."""

    def __init__(self, function, instance, n_var):
        import cocoex

        super().__init__(n_var=n_var, n_obj=2, xl=-5, xu=5)
        options = f"dimensions: {n_var} function_indices: {function}"
        self.suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", options)
        self.function = self.suite[0]

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.array([self.function(x) for x in X])


# What builds each problem of the comparison at small budgets.
EXPENSIVE = {
    "zdt1 (30)": partial(get_problem, "zdt1"),
    "zdt2 (10)": partial(get_problem, "zdt2", n_var=10),
    "zdt3 (10)": partial(get_problem, "zdt3", n_var=10),
    "dtlz2 (8)": partial(get_problem, "dtlz2", n_var=8),
    "dtlz2 (10, five objectives)": partial(get_problem, "dtlz2", n_var=10, n_obj=5),
    "dtlz7 (8)": partial(get_problem, "dtlz7", n_var=8),
    **{name: partial(get_problem, name) for name in ("osy", "tnk", "welded_beam", "truss2d")},
    "carside": partial(get_problem, "carside"),
    "water resources": WRM,
    "stepped beam (mixed)": SteppedBeam,
    **{
        f"bbob-biobj {function} (5)": partial(Coco, function, instance, 5)
        for instance, function in enumerate((1, 12, 28, 10, 46), start=1)
    },
}


class WindFarm(Problem):
    """Ten turbines on a unit square: the length of their cables against the loss to their wakes.

    Their least spacing is one constraint, or with `by_pair` one for each of the 45 pairs.
    """

    spacing = 0.18
    winds = ((0.0, 0.5), (0.9, 0.3), (4.0, 0.2))  # A direction, and its share of the time.

    def __init__(self, by_pair=False):
        super().__init__(n_var=20, n_obj=2, n_ieq_constr=45 if by_pair else 1, xl=0, xu=1)

    def _evaluate(self, X, out, *args, **kwargs):
        places = X.reshape(len(X), 10, 2)
        offsets = places[:, :, None] - places[:, None]
        distances, loss = np.linalg.norm(offsets, axis=3), 0.0
        for angle, share in self.winds:
            along = offsets @ [np.cos(angle), np.sin(angle)]
            across = offsets @ [-np.sin(angle), np.cos(angle)]
            width = 0.03 + 0.08 * np.abs(along)
            deficit = 0.6 * (0.03 / width) ** 2 * np.exp(-0.5 * (across / width) ** 2) * (along > 0)
            speed = np.maximum(1 - np.linalg.norm(deficit, axis=2), 0)
            loss += share * (1 - speed**3).mean(axis=1)
        cable = [minimum_spanning_tree(each).sum() for each in distances]
        first, second = np.triu_indices(10, 1)
        shortfall = 1 - distances[:, first, second] / self.spacing
        out["F"] = np.column_stack([cable, loss])
        out["G"] = shortfall if self.n_ieq_constr > 1 else shortfall.max(axis=1)


LAYOUTS = {"wind farm, one constraint": WindFarm, "wind farm, 45": partial(WindFarm, by_pair=True)}
DISPLACED = {
    f"zdt{k} (10), displaced": partial(Displaced, get_problem(f"zdt{k}", n_var=10))
    for k in (1, 2, 3)
}
SMALL_CONSTRAINED = {
    "srn": SRN,
    "ctp1": partial(get_problem, "ctp1", n_var=2),
    **{
        name: partial(get_problem, name)
        for name in ("bnh", "tnk", "osy", "welded_beam", "truss2d", "carside")
    },
}
# These played no part in the design of MOPSOCDRSurrogate.
SET_ASIDE = {
    "kursawe": partial(get_problem, "kursawe"),
    "dtlz5 (12)": partial(get_problem, "dtlz5", n_var=12),
    "mw3 (6)": partial(get_problem, "mw3", n_var=6),
    **{
        f"bbob-biobj {function} ({n_var})": partial(Coco, function, 7, n_var)
        for function, n_var in ((2, 20), (20, 10), (35, 10), (41, 40), (54, 5))
    },
}


def wfg(number, n_var, n_obj):
    return partial(get_problem, f"wfg{number}", n_var=n_var, n_obj=n_obj)


RUGGED = {
    "wfg4 (8)": wfg(4, 8, 2),
    "wfg5 (6)": wfg(5, 6, 2),
    "wfg7 (10, three objectives)": wfg(7, 10, 3),
    "c2dtlz2 (7)": partial(get_problem, "c2dtlz2", n_var=7, n_obj=3),
}
# Of these, the surrogate has since been tuned on WFG6 and WFG9, and on no other.
RUGGED_SET_ASIDE = {
    "wfg2 (8)": wfg(2, 8, 2),
    "wfg6 (8, three objectives)": wfg(6, 8, 3),
    "wfg8 (8)": wfg(8, 8, 2),
    "wfg9 (8)": wfg(9, 8, 2),
    "mw5 (6)": partial(get_problem, "mw5", n_var=6),
    **{f"bbob-biobj {function} (5)": partial(Coco, function, 9, 5) for function in (47, 50)},
}


def small_budget_problems():
    """Return all that MOPSOCDRSurrogate is measured on, by name."""
    tuned_on = simulators.PROBLEMS | EXPENSIVE | LAYOUTS | DISPLACED | SMALL_CONSTRAINED | RUGGED
    return tuned_on | SET_ASIDE | RUGGED_SET_ASIDE


def small_budget_problem(name, seed):
    """Return one of those problems, or the instance of a family that a seed stands for."""
    if name in families.FAMILIES:
        return families.instance_of(name, seed)
    return small_budget_problems()[name]()


class Moved(Problem):
    """A problem whose variables after the first few are shifted, and in odd units."""

    def __init__(self, inner):
        rng, n = np.random.default_rng(11), inner.n_var
        self.inner, self.shift = (
            inner,
            rng.uniform(-0.3, 0.3, n) * (np.arange(n) >= inner.n_obj - 1),
        )
        xl = rng.uniform(-100, 100, n)
        super().__init__(n_var=n, n_obj=inner.n_obj, xl=xl, xu=xl + 10 ** rng.uniform(-3, 3, n))

    def _evaluate(self, X, out, *args, **kwargs):
        unit = (X - self.xl) / (self.xu - self.xl) - self.shift
        out["F"] = self.inner.evaluate(self.inner.xl + unit * (self.inner.xu - self.inner.xl))

    def _calc_pareto_front(self):
        return self.inner.pareto_front()


class Uneven(Problem):
    """A DTLZ problem whose local optima are unevenly spaced, and differently in each variable."""

    def __init__(self, inner):
        super().__init__(n_var=inner.n_var, n_obj=inner.n_obj, xl=0, xu=1)
        # Twenty pieces of each variable's range are stretched or shrunk at random.
        widths = np.exp(np.random.default_rng(5).uniform(-0.7, 0.7, (inner.n_var, 20)))
        widths[: inner.n_obj - 1] = 1
        knots = np.column_stack([np.zeros(inner.n_var), widths.cumsum(axis=1)])
        self.inner, self.knots = inner, knots / knots[:, -1:]

    def _evaluate(self, X, out, *args, **kwargs):
        even = np.linspace(0, 1, self.knots.shape[1])
        columns = [np.interp(x, knots, even) for x, knots in zip(X.T, self.knots, strict=True)]
        out["F"] = self.inner.evaluate(np.column_stack(columns))

    def _calc_pareto_front(self):
        return self.inner.pareto_front()


class Rates(Problem):
    """Four rates from 1e-6 to 1, whose optima lie decades apart."""

    def __init__(self):
        super().__init__(n_var=4, n_obj=2, xl=1e-6, xu=1)

    def _evaluate(self, X, out, *args, **kwargs):
        z = np.log10(X)
        t, g = (z[:, 0] + 6) / 6, ((z[:, 1:] - [-4, -3, -5]) ** 2).sum(axis=1) / 4
        out["F"] = np.column_stack([t + g, 1 - np.sqrt(t) + g])

    def _calc_pareto_front(self):
        return get_problem("zdt1").pareto_front()


def traps():
    """Problems with many local fronts."""
    plain = named("dtlz3 zdt4")
    moved = {f"{name}, moved": Moved(problem) for name, problem in plain.items()}
    return {**plain, **moved, "dtlz3, uneven": Uneven(plain["dtlz3"])}


@cache
def large_budget_problems():
    """Return all that plus.py measures MOPSOCDRPlus on, by name."""
    return {"rates": Rates()} | standard() | unseen() | traps()


class Tour(Problem):
    """The lengths of a round trip through 30 cities, on two maps."""

    def __init__(self):
        super().__init__(n_var=30, n_obj=2, xl=0, xu=29, vtype=int)
        self.maps = np.random.default_rng(3).random((2, 30, 2))

    def _evaluate(self, X, out, *args, **kwargs):
        legs = self.maps[:, X] - self.maps[:, np.roll(X, 1, axis=1)]
        out["F"] = np.linalg.norm(legs, axis=3).sum(axis=2).T


class FlowShop(Problem):
    """The makespan and the total tardiness of 20 jobs on 5 machines."""

    def __init__(self):
        super().__init__(n_var=20, n_obj=2, xl=0, xu=19, vtype=int)
        rng = np.random.default_rng(3)
        self.times, self.due = rng.integers(1, 100, (20, 5)), rng.uniform(300, 1200, 20)

    def _evaluate(self, X, out, *args, **kwargs):
        done, late = np.zeros((len(X), 6)), 0
        for jobs in X.T:
            for k in range(5):
                done[:, k + 1] = np.maximum(done[:, k], done[:, k + 1]) + self.times[jobs, k]
            late += np.maximum(done[:, -1] - self.due[jobs], 0)
        out["F"] = np.column_stack([done[:, -1], late])


class Subset(Problem):
    """Ten of 100 sites: their cost, and the mean distance from every site to the nearest one."""

    def __init__(self):
        super().__init__(n_var=100, n_obj=2, xl=0, xu=1, vtype=bool)
        rng = np.random.default_rng(3)
        sites, self.cost = rng.random((100, 2)), rng.random(100)
        self.apart = np.linalg.norm(sites[:, None] - sites, axis=2)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.array([[self.cost[x].sum(), self.apart[x].min(axis=0).mean()] for x in X])
