"""The digests by which checkpoints of versions 3 and 4 knew the points that were told."""

from hashlib import blake2b
from typing import Any

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.pareto import row_keys
from ..core.points import Points

# In place of a number, in the digest of a point's values: as proposed, rounded, or from a table.
_ROUTES = (-1, -2, -3)


class Receipts:
    """Digests cannot be turned back into values, so they recognise only exact repeats."""

    def __init__(self, keys: Any = ()) -> None:
        self.keys = np.asarray(keys, dtype=np.uint64)

    def has_designs(self, numbers: Indices | int, X: Floats) -> Mask:
        """Mark the designs that were told under these numbers."""
        if len(self.keys) == 0:
            return np.zeros(len(X), dtype=bool)
        rows = row_keys(np.column_stack((np.broadcast_to(numbers, len(X)), X)))
        digests = b"".join(blake2b(row, digest_size=8).digest() for row in rows)
        return np.isin(np.frombuffer(digests, "<u8"), self.keys)

    def has_values(self, points: Points) -> Mask:
        """Mark the points that were told with these variables and objectives."""
        rows = np.hstack((points.X, points.F))
        return np.any([self.has_designs(route, rows) for route in _ROUTES], axis=0)
