"""The paper's experiment (section 5.3)."""

from typing import Any

from ..catalog.names import SWARMS
from .grid import compare
from .published import PUBLISHED
from .results import Study

READINGS: dict[str, dict[str, Any]] = {
    "clip": {"bound_handling": "clip", "pruning": "one_at_a_time"},
    "reverse": {"bound_handling": "reverse", "pruning": "at_once"},
}


def algorithms_under(reading: str) -> dict[str, Any]:
    """Return the five algorithms under a reading of what the paper leaves open.

    MOPSO is the same in both: its own paper reverses at a bound, and prunes by its grid.
    """
    choices = READINGS[reading]
    return {
        name: SWARMS[name](**({} if name == "mopso" else choices)) for name in PUBLISHED["zdt1"]
    }


def reproduce(runs: int, evaluations: int, reading: str = "clip", **options: Any) -> Study:
    """Run the five algorithms on the five problems."""
    algorithms = algorithms_under(reading)
    return compare(algorithms, list(PUBLISHED), ("n_eval", evaluations), runs, **options)
