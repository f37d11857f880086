"""Families of cheap problems with random instances, on which MOPSOCDRSurrogate is tuned and tested.

A name and an instance number give one problem. The instance draws the place of the optimum, any
rotation and the constraints, so that no rule gains from an optimum on a bound or in the centre.
The held-out families share no landscape with the tuning families.
"""

import zlib
from functools import partial

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.problems import get_problem

import landscapes

N_PROBES = 1000  # Random points, whose median value sets the scale of a landscape.


class Landscape:
    """A test function around a random optimum, scaled to a median of 1 in the unit box."""

    def __init__(self, function, n_var, rng, rotated=False):
        self.function = getattr(landscapes, function)
        self.optimum = rng.uniform(0.15, 0.85, n_var)
        self.axes = np.linalg.qr(rng.normal(size=(n_var, n_var)))[0] if rotated else np.eye(n_var)
        self.median = 1.0
        self.median = np.median(self(rng.random((N_PROBES, n_var))))

    def __call__(self, X):
        return self.function((X - self.optimum) @ self.axes) / self.median


def front_shape(shape, T):
    """Map positions in the unit box of m - 1 dimensions to a front of m objectives."""
    if shape == "broken":
        last = 1 - (T * (0.7 + 0.3 * np.sin(5 * np.pi * T))).mean(axis=1)
        return np.column_stack((T, last))
    kept, split = (
        (T, 1 - T) if shape == "linear" else (np.cos(T * np.pi / 2), np.sin(T * np.pi / 2))
    )
    ones = np.ones((len(T), 1))
    F = np.hstack((ones, kept.cumprod(axis=1))) * np.hstack((split, ones))
    return 1 - F if shape == "convex" else F


class Layered(Problem):
    """Some variables choose a position along the front, and the others the distance from it.

    If it is `linked`, the best values of the others change along the front.
    """

    def __init__(self, function, n_var, n_obj, shape, *, rng, rotated=False, linked=False):
        super().__init__(n_var=n_var, n_obj=n_obj, xl=0, xu=1)
        n_distance = n_var - n_obj + 1
        self.shape, self.distance = shape, Landscape(function, n_distance, rng, rotated)
        self.bend = linked * rng.uniform(-0.15, 0.15, n_distance)
        self.order, self.units = rng.permutation(n_var), 10 ** rng.uniform(-1, 1, n_obj)

    def _evaluate(self, X, out, *args, **kwargs):
        T, rest = np.split(X[:, self.order], [self.n_obj - 1], axis=1)
        distance = self.distance(rest - self.bend * np.cos(np.pi * T[:, :1]))
        out["F"] = self.units * (front_shape(self.shape, T) + 0.7 * distance[:, None])


class Centres(Problem):
    """Each objective is a landscape with its own optimum, as in COCO's bbob-biobj."""

    def __init__(self, functions, n_var, *, rng, rotated=False):
        super().__init__(n_var=n_var, n_obj=len(functions), xl=0, xu=1)
        self.objectives = [Landscape(function, n_var, rng, rotated) for function in functions]

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([objective(X) for objective in self.objectives])


class Warped(Problem):
    """A published problem whose variables are reordered, flipped and bent at random."""

    def __init__(self, name, n_var, n_obj=None, *, rng):
        sizes = {"n_var": n_var} if n_obj is None else {"n_var": n_var, "n_obj": n_obj}
        self.inner = inner = get_problem(name, **sizes)
        n_constraints = inner.n_ieq_constr
        super().__init__(n_var=n_var, n_obj=inner.n_obj, n_ieq_constr=n_constraints, xl=0, xu=1)
        self.order, self.is_flipped = rng.permutation(n_var), rng.random(n_var) < 0.5
        self.bend = rng.uniform(-0.6, 0.6, n_var)

    def _evaluate(self, X, out, *args, **kwargs):
        U = np.where(self.is_flipped, 1 - X, X)[:, self.order]
        U = (U + self.bend * U * (1 - U)).clip(0, 1)
        X = self.inner.xl + U * (self.inner.xu - self.inner.xl)
        out["F"], out["G"] = self.inner.evaluate(X, return_values_of=["F", "G"])


# Constraints. Each function draws a set that holds at a given point, and returns its G.


def ball(inside, rng):
    return lambda X: np.sqrt(((X - inside) ** 2).mean(axis=1, keepdims=True)) - 0.17


def half_spaces(inside, rng):
    normals = rng.normal(size=(len(inside), len(inside))) / np.sqrt(len(inside))
    return lambda X: (X - inside) @ normals - 0.08


def islands(inside, rng):
    waves = rng.normal(size=(len(inside), 2)) * 12 / np.sqrt(len(inside))
    return lambda X: 0.2 - np.cos((X - inside) @ waves)


def power_laws(inside, rng):
    """Like limits on stress: products of powers of positive sizes."""
    powers = rng.integers(-3, 3, (len(inside), 4)) * (rng.random((len(inside), 4)) < 0.6)
    return lambda X: np.exp(np.log((X + 0.1) / (inside + 0.1)) @ powers) / 1.3 - 1


def spacing(inside, rng):
    """Like a layout: one constraint, which is the worst of many."""
    first, second = rng.integers(len(inside), size=(2, len(inside)))
    least = 0.7 * np.abs(inside[first] - inside[second]) - 0.01
    return lambda X: (least - np.abs(X[:, first] - X[:, second])).max(axis=1, keepdims=True)


def shell(inside, rng):
    centre = rng.uniform(0.3, 0.7, len(inside))
    radius = np.linalg.norm(inside - centre)
    return lambda X: (np.linalg.norm(X - centre, axis=1, keepdims=True) / radius - 1) ** 2 - 0.01


def quadrics(inside, rng):
    slopes, curvatures = rng.normal(size=(2, len(inside), 5)) / np.sqrt(len(inside))
    return lambda X: (X - inside) @ slopes + 2 * (X - inside) ** 2 @ curvatures - 0.05


class Constrained(Problem):
    """A problem with constraints that hold around a point near its front."""

    def __init__(self, make_inner, constraint, *, rng):
        self.inner = inner = make_inner(rng=rng)
        probes = rng.uniform(0.1, 0.9, (N_PROBES, inner.n_var))
        F = inner.evaluate(probes)
        inside = probes[(F / F.std(axis=0)).sum(axis=1).argmin()]
        self.constraint = constraint(inside, rng)
        n = self.constraint(probes).shape[1]
        super().__init__(n_var=inner.n_var, n_obj=inner.n_obj, n_ieq_constr=n, xl=0, xu=1)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"], out["G"] = self.inner.evaluate(X), self.constraint(X)


class Mixed(Problem):
    """A problem in which every third variable is an integer, and every third a choice."""

    def __init__(self, make_inner, *, rng):
        self.inner = inner = make_inner(rng=rng)
        kinds = (Real(bounds=(0, 1)), Integer(bounds=(0, 10)), Choice(options=list("abcd")))
        variables = {f"x{k}": kinds[k % 3] for k in range(inner.n_var)}
        self.levels = [dict(zip("abcd", rng.random(4), strict=True)) for _ in variables]
        super().__init__(vars=variables, n_obj=inner.n_obj, n_ieq_constr=inner.n_ieq_constr)

    def _as_fraction(self, k, value):
        if k % 3 == 2:
            return self.levels[k][value]
        return value / 10 if k % 3 == 1 else value

    def _evaluate(self, X, out, *args, **kwargs):
        U = [[self._as_fraction(k, x[name]) for k, name in enumerate(self.vars)] for x in X]
        out["F"], out["G"] = self.inner.evaluate(np.array(U), return_values_of=["F", "G"])


def layered(function, n_var, n_obj, shape, **options):
    name = ", ".join((f"{function} ({n_var}, {n_obj})", shape, *options))
    return name, partial(Layered, function, n_var, n_obj, shape, **options)


def centres(functions, n_var, **options):
    functions = functions.split()
    name = ", ".join((f"{' and '.join(functions)} ({n_var}, {len(functions)})", *options))
    return name, partial(Centres, functions, n_var, **options)


def warped(name, n_var, n_obj=None):
    return f"{name} ({n_var}, {n_obj or 2}), warped", partial(Warped, name, n_var, n_obj)


def constrained(family, constraint):
    return f"{family[0]}, {constraint.__name__}", partial(Constrained, family[1], constraint)


def mixed(family):
    return f"{family[0]}, mixed", partial(Mixed, family[1])


# By kind. The numbers in a name are those of the variables and of the objectives.
TUNING = {
    "smooth": [
        layered("sphere", 4, 2, "convex"),
        layered("sphere", 30, 2, "concave"),
        layered("sphere", 12, 3, "linear", linked=True),
        layered("sphere", 10, 5, "concave"),
        layered("sphere", 8, 2, "broken"),
        layered("ellipsoid", 10, 2, "linear", rotated=True),
        layered("ellipsoid", 16, 4, "convex"),
        layered("cone", 10, 2, "concave"),
        layered("cone", 20, 2, "convex", linked=True),
        layered("cone", 7, 3, "broken"),
        layered("rosenbrock", 6, 2, "convex", linked=True),
        layered("rosenbrock", 12, 3, "concave", rotated=True),
        centres("sphere sphere", 2),
        centres("sphere ellipsoid", 20, rotated=True),
        centres("sphere cone", 10, rotated=True),
        centres("ellipsoid rosenbrock", 8, rotated=True),
        centres("rosenbrock rosenbrock", 30),
        centres("sphere ellipsoid rosenbrock", 5),
        centres("sphere sphere cone ellipsoid", 12),
    ],
    "rugged": [
        layered("rastrigin", 3, 2, "convex"),
        layered("rastrigin", 10, 2, "concave"),
        layered("rastrigin", 8, 3, "linear", rotated=True),
        layered("ackley", 6, 2, "broken"),
        layered("ackley", 15, 2, "linear", linked=True),
        layered("ackley", 9, 4, "concave"),
        layered("plateaus", 8, 2, "convex", rotated=True),
        centres("rastrigin rastrigin", 2),
        centres("sphere rastrigin", 6, rotated=True),
        centres("rastrigin ackley", 12),
        centres("ackley plateaus sphere", 5),
        warped("wfg4", 8, 2),
        warped("wfg7", 10, 3),
    ],
    "deceptive": [
        layered("two_funnels", 5, 2, "concave"),
        layered("two_funnels", 12, 3, "convex"),
        layered("needle", 4, 2, "linear"),
        layered("needle", 10, 2, "convex"),
        layered("coupled", 6, 2, "concave"),
        layered("coupled", 12, 5, "linear"),
        centres("two_funnels needle", 3),
        centres("coupled two_funnels", 8),
        warped("wfg5", 6, 2),
        warped("wfg6", 8, 3),
        warped("wfg6", 12, 2),
        warped("wfg9", 8, 2),
        warped("wfg9", 10, 3),
    ],
    "constrained": [
        constrained(centres("sphere sphere", 10), ball),
        constrained(centres("sphere ellipsoid", 6), half_spaces),
        constrained(centres("ellipsoid cone", 16), half_spaces),
        constrained(centres("sphere sphere", 2), islands),
        constrained(centres("sphere rosenbrock sphere", 7), power_laws),
        constrained(centres("ackley rastrigin", 14), spacing),
        constrained(centres("rosenbrock cone", 20), spacing),
        constrained(layered("sphere", 6, 2, "linear"), islands),
        constrained(layered("cone", 9, 3, "concave"), half_spaces),
        constrained(layered("rosenbrock", 12, 2, "convex", rotated=True), power_laws),
        constrained(layered("ackley", 8, 2, "concave"), ball),
        warped("c2dtlz2", 7, 3),
    ],
    "mixed": [
        mixed(centres("sphere ellipsoid", 6)),
        mixed(centres("rosenbrock cone sphere", 12, rotated=True)),
        mixed(centres("rastrigin sphere", 9)),
        mixed(layered("sphere", 15, 2, "convex")),
        mixed(layered("ackley", 8, 3, "linear")),
        mixed(constrained(centres("sphere cone", 9), power_laws)),
        mixed(constrained(centres("ellipsoid plateaus", 7), half_spaces)),
    ],
}

HELD_OUT = {
    "smooth": [
        layered("different_powers", 6, 2, "concave", rotated=True),
        layered("different_powers", 25, 2, "linear"),
        layered("sharp_ridge", 10, 3, "convex", linked=True),
        layered("cumulative", 8, 2, "broken"),
        layered("cumulative", 11, 5, "concave"),
        centres("different_powers sharp_ridge", 3),
        centres("cumulative sharp_ridge", 30, rotated=True),
        centres("cumulative different_powers sharp_ridge", 9),
    ],
    "rugged": [
        layered("griewank", 5, 2, "linear"),
        layered("schaffer", 10, 3, "concave"),
        layered("weierstrass", 7, 2, "convex", linked=True),
        layered("alpine", 14, 4, "linear"),
        centres("schaffer griewank", 2),
        centres("weierstrass alpine", 6, rotated=True),
        centres("schaffer different_powers", 16),
    ],
    "deceptive": [
        layered("double_well", 8, 2, "concave"),
        layered("crater", 4, 2, "convex"),
        layered("crater", 9, 3, "linear"),
        centres("double_well crater", 5),
        warped("wfg2", 8, 2),
        warped("wfg8", 8, 3),
    ],
    "constrained": [
        constrained(centres("cumulative different_powers", 5), shell),
        constrained(centres("sharp_ridge griewank", 12), quadrics),
        constrained(layered("different_powers", 10, 3, "concave"), quadrics),
        constrained(layered("alpine", 6, 2, "convex"), shell),
        constrained(layered("sharp_ridge", 18, 2, "linear"), quadrics),
    ],
    "mixed": [
        mixed(centres("different_powers cumulative", 9)),
        mixed(centres("alpine sharp_ridge griewank", 6)),
        mixed(layered("double_well", 12, 2, "concave")),
        mixed(constrained(centres("sharp_ridge schaffer", 8), quadrics)),
    ],
}

FAMILIES = {
    name: make
    for group in (TUNING, HELD_OUT)
    for families in group.values()
    for name, make in families
}


def names_in(group):
    """Return the names of the families in `TUNING` or `HELD_OUT`."""
    return [name for families in group.values() for name, _ in families]


def instance_of(name, instance):
    """Return one random instance of a family."""
    return FAMILIES[name](rng=np.random.default_rng([zlib.crc32(name.encode()), instance]))
