"""A user's own classes, which the checkpoints in tests/stored name. Keep their names."""

from dataclasses import dataclass

import numpy as np
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Real

from pymoo_mopso import DesignProblem, Swarm, SwarmAlgorithm


@dataclass
class TrailSwarm(Swarm):
    """Reads all that docs/parts.md allows, and keeps state of its own."""

    memory: float = 0.5

    def __post_init__(self):
        super().__post_init__()
        self.trail, self.n_moves, self.pull = None, 0, self.towards_the_trail

    def towards_the_trail(self, V):
        self.n_moves += 1
        return V + self.memory * (self.trail.X.mean(axis=0) - self.particles.position.X)

    def current_inertia(self):
        return 0.3 / (1 + self.n_moves * self.spent)

    def attractors(self):
        self.trail = self.trail or self.archive
        return self.space.warp(self.particles.best.X), self.chosen_by(self.leader)

    def accelerate(self, V, cognitive, social):
        return self.pull(super().accelerate(V, cognitive, social))

    def move(self):
        X, V = super().move()
        anywhere = self.random_state.uniform(self.space.low, self.space.high)
        return np.vstack([X, (self.leaders.X[0] + anywhere) / 2]), V


class Trail(SwarmAlgorithm):
    swarm_class = TrailSwarm

    def __init__(self, pop_size=6, archive_size=8, memory=0.25, **kwargs):
        super().__init__(pop_size, archive_size, **kwargs)
        self.memory = memory


class ToHundredths(Repair):
    def _do(self, problem, X, **kwargs):
        return X.round(2)


class Mean:
    """The least that `model=` takes."""

    def fit(self, X, y):
        self.mean = y.mean()

    def predict(self, X):
        return self.mean + X[:, 0]


def section(x):
    """A cheap output of the beam."""
    return {"area": x["width"] * x["height"]}


def bend(x):
    """The beam's costly outputs. A journal holds this code's digest, so never edit it."""
    sag = 1 / x["width"] / x["height"] ** 3 if x["height"] < 3.5 else np.nan
    return {"sag": sag, "curve": sag * np.array([0.0, 0.3, 1.0]), "note": "=bent"}


def beam(most_area=10):
    variables = {"width": Real(bounds=(1, 3)), "height": Real(bounds=(1, 4))}
    limits = {"area": (None, most_area)}
    return DesignProblem(bend, variables, minimize=["area", "sag"], limits=limits, cheap=section)


class Material:
    """A plain object, without a `repr` of its own."""

    def __init__(self, density):
        self.density = density


def weigh(x):
    return {"mass": x["material"].density * x["size"], "sag": 1 / x["material"].density / x["size"]}


def slab(densities):
    variables = {
        "size": Real(bounds=(1, 2)),
        "material": Choice(options=[*map(Material, densities)]),
    }
    return DesignProblem(weigh, variables, minimize=["mass", "sag"])
