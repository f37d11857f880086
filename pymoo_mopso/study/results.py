"""The result of a comparison."""

import os
from pathlib import Path

from .findings import Findings
from .report import write_report


class Study(Findings):
    """What `compare` and `load` return.

    Attributes:
        runs: A pandas table with a row a run: `algorithm`, `problem`, `seed`, `hv`, `igd_plus`,
            `spacing`, `max_spread`, `points`, `evaluations`, `seconds`, `reference`, `error`
            and the `version` of this package.
        fronts: Each finished run's feasible front F, by `(algorithm, problem, seed)`.
        solutions: The X of those fronts, by the same keys.
        tracebacks: Where each failed run raised, by the same keys.
    """

    def report(
        self, folder: str | os.PathLike[str], *, against: str | None = None, average: str = "median"
    ) -> Path:
        """Write report.html, and the tables, figures and designs as files, into `folder`.

        Returns the path of the page. Without `against`, its verdict is against the last algorithm.
        """
        return write_report(self, Path(folder), against, average)
