"""What the surrogate's models expect of the user's points."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from ..core.arrays import Floats
from ..core.pareto import row_keys
from ..problem.design import goals_of
from ..problem.schema import Schema
from ..surrogate.search import SurrogateSwarm
from ..surrogate.threads import one_thread
from ..surrogate.training import outputs_of
from ..swarm.space import Space
from ..tables.blanks import Repair
from ..tables.reading import is_table, read_old_results


@dataclass(frozen=True)
class Prediction:
    """Expected values and their standard deviations, a row for each point.

    A deviation is the models' doubt about the true value, without the noise of a measurement.
    Unless the problem is noisy, an evaluated point has its values, and no doubt.

    Attributes:
        F, G, H: The objectives and constraints, as pymoo has them.
        F_std, G_std, H_std: Their standard deviations.
        outputs: A column for each of them by name, with a `DesignProblem`'s own signs and units.
        outputs_std: Their standard deviations, by the same names.
    """

    F: Floats
    F_std: Floats
    G: Floats
    G_std: Floats
    H: Floats
    H_std: Floats
    outputs: dict[str, Floats]
    outputs_std: dict[str, Floats]


@one_thread()
def prediction_for(
    points: Any, problem: Problem, swarm: SurrogateSwarm, repair: Repair | None
) -> Prediction:
    """Read the user's points, and predict each output; NaN if too few points have it."""
    X, goals = _points_in(points, problem, swarm.space, repair), goals_of(problem)
    surrogate = swarm.up_to_date_surrogate()
    if not surrogate.is_fitted:
        raise RuntimeError("predict() needs at least three successful evaluations")
    Y, deviations = np.full((2, len(X), len(goals.terms)), np.nan)
    U, gps = surrogate.features(X), surrogate.gps
    for k in gps.transforms:
        Y[:, k], deviations[:, k] = gps.expected_with_deviation(k, U)
    for k, exact in surrogate.exact(X).items():
        Y[:, k], deviations[:, k] = exact, 0.0
    if not swarm.noisy:
        known = swarm.training_data()
        row_of = {key: row for row, key in enumerate(row_keys(known.X))}
        rows = np.array([row_of.get(key, -1) for key in row_keys(X)], dtype=int)
        measured = outputs_of(known)[rows]
        is_known = (rows >= 0)[:, None] & np.isfinite(measured)
        Y[is_known], deviations[is_known] = measured[is_known], 0.0
    (F, G, H), (F_std, G_std, H_std) = (goals.split(each).values() for each in (Y, deviations))
    named = goals.outputs_in(Y), goals.deviations_in(deviations)
    return Prediction(F, F_std, G, G_std, H, H_std, *named)


def _points_in(rows: Any, problem: Problem, space: Space, repair: Repair | None) -> Floats:
    if is_table(rows):
        sheet = read_old_results(rows, problem, space.kinds[0], False, "predict()", repair=repair)
        schema = Schema.of(problem, space)
        X = schema.encode(sheet.evaluations.variables, len(sheet.evaluations))
        for row, k in np.argwhere(np.isnan(X))[:1]:
            value = sheet.evaluations.variables[schema.names[k]][row]
            raise ValueError(
                f"predict() gives {value!r}, which is no option of {schema.names[k]!r}"
            )
    else:
        rows = rows.get("X") if isinstance(rows, Population) else rows
        X = space.encode([rows] if isinstance(rows, Mapping) else rows, "predict()")
    for row, column in np.argwhere(X[:, space.logarithmic] <= 0)[:1]:
        k = space.logarithmic[column]
        raise ValueError(
            f"predict() gives {X[row, k]} for variable {space.names[k]!r} in row {row}, "
            "which has a log scale"
        )
    return X
