"""Problems as a laboratory has them, which campaign.py measures."""

import numpy as np
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Integer, Real

from pymoo_mopso import DesignProblem

PARTS = [f"part {k + 1}" for k in range(6)]
PRICES = np.array([1.0, 2.0, 3.5, 5.0, 8.0, 4.0])
STRONGEST = np.array([0.1, 0.15, 0.25, 0.2, 0.3, 0.0])
STEPS = [k / 20 for k in range(21)]


def blend(x):
    shares = np.array([x[name] for name in PARTS])
    strength = 100 * np.exp(-3 * ((shares - STRONGEST) ** 2).sum()) + 30 * shares[1] * shares[2]
    return {"cost": shares @ PRICES, "strength": strength}


def total(x):
    return {"total": sum(x.values())}


def mixture(limit=None, variable=None):
    """Six fractions. Without a limit on their total, it needs `Normalise`."""
    variables = dict.fromkeys(PARTS, variable or Real(bounds=(0, 1)))
    goals = {"limits": {"total": limit}, "cheap": total} if limit else {}
    return DesignProblem(blend, variables, minimize="cost", maximize="strength", **goals)


class Normalise(Repair):
    def _do(self, problem, X, **kwargs):
        shares = np.array([[x[name] for name in PARTS] for x in X]) + 1e-12
        return [dict(zip(PARTS, row / row.sum(), strict=True)) for row in shares]


def settings(variable, scale=1.0):
    """Five settings from 0 to 1 in steps of 0.05, once their values are divided by `scale`."""

    def simulate(x):
        u = np.array(list(x.values())) / scale
        first, second = np.array([[0.2, 0.3, 0.75, 0.6, 0.15], [0.7, 0.8, 0.35, 0.6, 0.45]])
        return {"waste": ((u - first) ** 2).sum(), "time": ((u - second) ** 2).sum()}

    return DesignProblem(simulate, dict.fromkeys("abcde", variable), minimize=["waste", "time"])


SHUFFLED = np.random.default_rng(1).permutation(STEPS).tolist()
MIXTURES = {  # A problem, and the algorithm's options.
    "a normalising `repair`": (mixture(), {"repair": Normalise()}),
    "a total of (1, 1)": (mixture((1, 1)), {}),
    "a total of (0.99, 1.01)": (mixture((0.99, 1.01)), {}),
    "(1, 1), in steps of 0.05": (mixture((1, 1), Choice(options=STEPS)), {}),
}
SETTINGS = {
    "an `Integer` index": (settings(Integer(bounds=(0, 20)), 20), {}),
    "a `Choice`": (settings(Choice(options=STEPS)), {}),
    "a shuffled `Choice`": (settings(Choice(options=SHUFFLED)), {}),
}


def hidden_option():
    """The best option fails or is poor, but for half of a variable's range."""

    def simulate(x):
        if x["kind"] == "c":
            cost = -1 + 10 * (x["u"] - 0.8) ** 2 if x["u"] > 0.4 else np.nan
        else:
            cost = (x["u"] - 0.2) ** 2
        return {"f": x["t"] + cost, "g": 1 - x["t"] + cost}

    variables = {"t": Real(bounds=(0, 1)), "u": Real(bounds=(0, 1))}
    variables["kind"] = Choice(options=list("abc"))
    return DesignProblem(simulate, variables, minimize=["f", "g"])
