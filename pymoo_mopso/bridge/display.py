"""pymoo's table for `verbose=True`, with the same figures at a fraction of their cost."""

from typing import Any

import moocore
import numpy as np
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.output import Output
from scipy.spatial.distance import cdist


class SwarmOutput(MultiObjectiveOutput):
    """Scales the known front once, and takes IGD and GD from one table of distances."""

    _scaled: Any = None

    def update(self, algorithm: Any) -> None:
        if self._scaled is None and self.pf is not None and np.ptp(self.pf, axis=0).all():
            ideal, span = self.pf.min(axis=0), np.ptp(self.pf, axis=0)
            self._scaled = ideal, span, (self.pf - ideal) / span
        F, feasible = algorithm.opt.get("F", "feas")
        if self._scaled is None or hasattr(algorithm.problem, "time") or not feasible.all():
            super().update(algorithm)
            return
        Output.update(self, algorithm)
        ideal, span, front = self._scaled
        F = (F - ideal) / span
        squares = cdist(front, F, "sqeuclidean")
        self.igd.set(float(np.sqrt(squares.min(axis=1)).sum()) / len(front))
        self.gd.set(float(np.sqrt(squares.min(axis=0)).sum()) / len(F))
        if F.shape[1] == 2:
            self.hv.set(moocore.hypervolume(F, ref=np.ones(2)))
