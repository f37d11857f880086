"""MOPSO-CDR with surrogate models, this package's own variant for costly evaluations."""

from typing import Any

from ..bridge.algorithm import SwarmAlgorithm
from ..surrogate.search import SurrogateSwarm
from .mopso_cdr_plus import MOPSOCDRPlus

USUAL_EVALUATIONS = 200


class MOPSOCDRSurrogate(SwarmAlgorithm):
    """The swarm for a few hundred evaluations: it searches cheap models of the problem first.

    It is this package's own variant, and not a method of the MOPSO-CDR paper. It evaluates no
    point twice, never passes an evaluation limit, and takes 200 evaluations by default.

    Args:
        pop_size: The points that are evaluated between two fits of the models.
        archive_size: The most points in the result: by default 200, or `pop_size` if more.
        model: A regressor with `fit(X, y)` and `predict(X)`, as in scikit-learn, in place of the
            radial basis functions. Each objective and constraint gets a copy.
        **kwargs: Replacement parts (docs/parts.md) and pymoo's arguments (docs/drop-in.md).
    """

    swarm_class = SurrogateSwarm
    parts = MOPSOCDRPlus.parts

    _usual_evaluations = USUAL_EVALUATIONS

    def __init__(
        self,
        pop_size: int = 5,
        archive_size: int | None = None,
        *,
        model: Any = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, archive_size, **kwargs)
        usable = all(callable(getattr(model, name, None)) for name in ("fit", "predict"))
        if model is not None and (isinstance(model, type) or not usable):
            raise TypeError(f"model must be an instance with fit and predict, not {model!r}")
        self.model = model

    def _first_size(self) -> int:
        return SurrogateSwarm.initial_size(self.problem.n_var, self.pop_size, self._budget_left())
