import sys
from pathlib import Path

import pytest

from browser import program
from snippets import quick_output_of

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))
EXPECTED = {
    "quick_start": "200 points",
    "beside_nsga2": "NSGA2(): IGD 0.0",
    "replaced_part": "roulette: IGD 0.00",
    "constrained_design": "100 designs; largest violation 0.0",
    "mixed_variables": "'material': 'plywood'",
    "targets": "target [0.8 0.4]: best design [0.6",
    "dynamic": "IGD before the last change: 0.0",
    "ask_tell": "100 points from 2000 evaluations",
    "checkpoint": "extended to 8000 evaluations",
    "own_swarm": "200 points",
    "surrogate": "Gaussian process: 60 evaluations",
    "repair_recipes": "pool: ",
    "bracket": "Chosen",
    "amplifier": "least power for 20 dB",
    "parallel": "100 points",
    "compare_algorithms": "report.html",
}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example(path, tmp_path):
    if path.stem == "amplifier":
        program("ngspice")
    assert EXPECTED[path.stem] in quick_output_of([sys.executable, path], tmp_path)
