"""The user's regressor as a model of all outputs."""

import copy
from typing import Any

import numpy as np

from ..core.arrays import Floats
from .scales import robust_transform


class Regressor:
    """One copy of the user's regressor for each output, which it sees on a robust scale.

    Attributes:
        seeds: One for each output, if the regressor draws random numbers and has no seed.
    """

    def __init__(self, template: Any, n_obj: int) -> None:
        self._template, self._n_obj = template, n_obj
        self.needs_seeds = getattr(template, "random_state", 0) is None
        self.seeds: list[int] = []

    def fit(self, U: Floats, Y: Floats, n_seen: int) -> None:
        self._transforms = [robust_transform(y, k >= self._n_obj) for k, y in enumerate(Y.T)]
        self._copies = [copy.deepcopy(self._template) for _ in self._transforms]
        for each, seed in zip(self._copies, self.seeds, strict=False):
            each.random_state = seed
        for each, scale, y in zip(self._copies, self._transforms, Y.T, strict=True):
            each.fit(U, scale.forward(y))

    def predict(self, U: Floats) -> Floats:
        pairs = zip(self._copies, self._transforms, strict=True)
        return np.column_stack([scale.back(np.ravel(each.predict(U))) for each, scale in pairs])

    def as_data(self) -> dict[str, Any]:
        """Return what a later `fit` to the same points needs to give the same model."""
        return {"seeds": self.seeds}

    def take_data(self, data: dict[str, Any]) -> None:
        """Undo `as_data`."""
        self.seeds = data.get("seeds", [])
