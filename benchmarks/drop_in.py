"""Constraints and discrete variables beside pymoo's GA."""

import suites
from pymoo_mopso import MOPSOCDR, MOPSOCDRPlus
from pymoo_mopso.study import compare
from recording import JOBS

if __name__ == "__main__":
    problems = {
        **suites.named("bnh srn tnk osy welded_beam"),
        "equality (curve)": suites.OnACurve(),
        "knapsack (binary)": suites.Knapsack(),
        "bowls (integer)": suites.IntegerBowls(),
        "stepped beam (mixed)": suites.SteppedBeam(),
    }
    algorithms = {
        "NSGA2": "nsga2",
        "MOPSOCDR": MOPSOCDR(archive_size=100),
        "MOPSOCDRPlus": MOPSOCDRPlus(),
    }
    study = compare(
        algorithms, problems, ("n_eval", 20_000), 11, out="results/drop-in", n_jobs=JOBS
    )
    print(study.table(against="NSGA2").to_markdown())
    medians = study.runs.pivot_table("hv", "problem", "algorithm", "median")
    print(medians.div(medians["NSGA2"], axis=0).round(3))
