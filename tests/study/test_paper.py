"""The computed cells of the paper's tables, on fronts small enough to measure by hand."""

import numpy as np

from pymoo_mopso.operators.bounds import clip, reverse
from pymoo_mopso.study import Study
from pymoo_mopso.study.paper import algorithms_under
from pymoo_mopso.study.paper_tables import paper_tables
from pymoo_mopso.study.published import PUBLISHED
from pymoo_mopso.study.run import Key, Run

CDR = np.array([[0, 1], [0.25, 0.5], [0.5, 0.25], [1, 0]])
OTHER = np.array([[0, 1], [0.5, 0.75]])  # CDR covers both, and it covers one of CDR's four.


def test_cells():
    plan = {"problems": {name: {"front": None, "n_obj": 2} for name in PUBLISHED}}
    runs = [
        Run(Key(name, problem, 1), F=CDR if name == "mopso-cdr" else OTHER)
        for problem, names in PUBLISHED.items()
        for name in names
    ]
    zdt1, _, zdt3, *_ = (
        [[cell.text for cell in row] for row in table.rows]
        for table in paper_tables(Study(plan, runs))
    )
    assert zdt1[0][5:7] == ["C(CDR, it)", "C(it, CDR)"]
    # Area 0.5 × 0.75; equal gaps; the diagonal √(0.5² + 0.25²); volume 1.1 × 0.1 + 0.6 × 0.25.
    assert zdt1[1] == ["mopso", "ours", "0.3750", "0", "0.5590", "1", "0.2500", "0.2600"]
    assert zdt1[2][1:4] == ["paper", "0.36 (0.002)", "0.0046 (5e-4)"]
    assert zdt1[9][2] == "0.1875"  # 0.25 × 0.5 + 0.25 × 0.25.
    assert (zdt3[1][2], zdt3[9][2]) == ("0.8750", "1.188")  # From (0, −1), 0.5 and 1 more.


def test_a_reading_has_one_rule_for_all_five():
    assert {each.bound_handling for each in algorithms_under("reverse").values()} == {reverse}
    assert algorithms_under("clip")["m-dnpso"].bound_handling is clip
