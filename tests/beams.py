"""A beam whose outputs can be worked out by hand, and which notes each simulation."""

from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_mopso import DesignProblem

DENSITY = {"steel": 8.0, "R&D": 2.0, "=oak": 1.0}


def outputs_of(x):
    area = x["width"] * x["height"]
    return {
        "mass": DENSITY[x["material"]] * area + x["ribs"] + x["painted"],
        "stiffness": DENSITY[x["material"]] * area * x["height"] + 2 * x["ribs"],
        "stress": 600 / (area * x["height"]),
        "note": "007",
    }


class Simulator:
    def __init__(self, function=outputs_of):
        self.function, self._seen = function, []

    def __call__(self, x):
        self._seen.append(dict(x))
        return self.function(x)


def seen_by(problem):
    return problem.simulate._seen


def beam(function=outputs_of, variables=(), **goals):
    own = {
        "width": Real(bounds=(1, 5)),
        "height": Real(bounds=(1, 10)),
        "ribs": Integer(bounds=(0, 30)),
        "painted": Binary(),
        "material": Choice(options=list(DENSITY)),
    }
    usual = {"minimize": ["mass"], "maximize": ["stiffness"], "limits": {"stress": (None, 160)}}
    usual["units"] = {"mass": "kg", "width": "mm"}
    return DesignProblem(Simulator(function), own | dict(variables), **usual | goals)


def design(width=2.0, height=3.0, ribs=4, painted=True, material="steel"):
    return dict(width=width, height=height, ribs=ribs, painted=painted, material=material)
