"""How a run tells of its failed evaluations, by one warning and their number, and of noise."""

from typing import Any

from pymoo.problems.dyn import DynamicProblem

from ..core.user_code import tell_user


class FailedEvaluationWarning(UserWarning):
    """Some evaluations gave NaN or infinity, or were never told. Issued once a run."""


class NoiseWarning(UserWarning):
    """`MOPSOCDRSurrogate` has two values at one point, but not `noisy=True`. Issued once a run."""


def warn_of_dynamic_problem(algorithm: Any) -> None:
    """Warn if a problem says that it changes, and the algorithm does not watch for that."""
    if isinstance(algorithm.problem, DynamicProblem) and not getattr(algorithm, "dynamic", False):
        tell_user(
            "the problem is a pymoo DynamicProblem, and the result will hold "
            "values from before its changes; use MOPSOCDRPlus(dynamic=True), or call "
            "algorithm.reevaluate() after each change"
        )


def warn_of_early_end(algorithm: Any) -> None:
    """Say why a run ends before its termination."""
    tell_user(
        f"the run ends after {algorithm.evaluator.n_eval} evaluations, as it finds no new design "
        "within the bounds, any repair and any limits on cheap outputs"
    )


def warn_of_noise(name: str, first: float, second: float) -> None:
    """Issue a `NoiseWarning` about an output."""
    tell_user(
        f"the problem is noisy: {name} was {first:.6g} and {second:.6g} at the same point. The "
        "front will hold lucky measurements, and look better than it is. Give noisy=True, or "
        "mopso-cdr-surrogate:noisy=True on the command line, to choose it by estimates.",
        NoiseWarning,
    )
