"""The paper's experiment (section 5.3), and the folder that holds it."""

from pathlib import Path
from typing import Any

from ..compat.study import EARLIER_PAPER_READING
from .grid import compare
from .published import PUBLISHED
from .readings import algorithms_under, reading_of, termination_under
from .results import Study
from .store import Store


def reproduce(runs: int, evaluations: int, reading: str, **options: Any) -> Study:
    """Run the five algorithms on the five problems."""
    termination = termination_under(reading, evaluations)
    return compare(algorithms_under(reading), list(PUBLISHED), termination, runs, **options)


def folder_and_reading(out: Path | None, reading: str | None, evaluations: int) -> tuple[Path, str]:
    """Fill in what the user has left out. A folder keeps its reading; a new one is published."""

    def usual_folder(reading: str) -> Path:
        suffix = "" if reading == EARLIER_PAPER_READING else f"-{reading}"
        return Path("results", f"paper-{evaluations}{suffix}")

    if out is None:
        readings = [reading] if reading else ["published", EARLIER_PAPER_READING]
        folders = list(map(usual_folder, readings))
        out = next((each for each in folders if Store(each).path.is_file()), folders[0])
    store = Store(out)
    stored = reading_of(store.read_plan()) if store.path.is_file() else None
    if reading and stored and reading != stored and store.count():
        raise ValueError(f"{out} holds runs under the reading {stored}. Use another folder")
    return out, reading or stored or "published"
