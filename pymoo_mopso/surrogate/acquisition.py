"""The expected improvement of a front: in its hypervolume, or towards the user's targets."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import log_expit

from ..core.arrays import Floats, Indices
from ..operators.scale import Scale
from .model import SUCCESS_RATIO, Beliefs, SurrogateModel

_REFERENCE = 1.1  # The reference point in every objective, where the front reaches from 0 to 1.
_N_RAYS = 100
_N_STEPS = 6  # Beyond the front on each ray. Their lengths grow geometrically up to 1.
_FIRST_STEP = 0.002
_TARGET_SPREAD = 0.05  # The standard deviation of the rays' origins around a target.
_PROBIT = 1.702  # The logistic function of this times z is within 0.01 of the normal distribution.
_FAILURE_SHARPNESS = 30.0


class Rays(NamedTuple):
    """Random lines towards better objectives, along which a front's progress is measured.

    `origins` and `directions` have a column for each ray, in the objectives that `scale`
    normalises. Rays from the reference point measure the hypervolume. Parallel rays through
    points near a target measure the achievement scalarising function.
    """

    scale: Scale
    origins: Floats
    directions: Floats
    are_parallel: bool

    @staticmethod
    def from_reference_point(scale: Scale, random_state: Generator) -> "Rays":
        directions = np.abs(random_state.standard_normal((len(scale.span), _N_RAYS))) + 1e-9
        directions /= np.linalg.norm(directions, axis=0)
        return Rays(scale, np.full(directions.shape, _REFERENCE), directions, False)

    @staticmethod
    def through_targets(targets: Floats, scale: Scale, random_state: Generator) -> "Rays":
        origins = scale.normalise_along_rays(random_state.choice(targets, _N_RAYS)).T
        origins += random_state.normal(0, _TARGET_SPREAD, origins.shape)
        return Rays(scale, origins, np.ones(origins.shape), True)

    def reach(self, F: Floats) -> Floats:
        """Return how far each row of F dominates each ray."""
        lengths = (self.origins - self.scale.normalise(F)[:, :, None]) / self.directions
        return lengths.min(axis=1) if self.are_parallel else lengths.min(axis=1).clip(0)

    def hypervolume(self, F: Floats) -> float:
        """Return an estimate of the volume that F dominates, but for a constant factor."""
        return float((self.reach(F).max(axis=0, initial=0) ** F.shape[1]).mean())

    def leading(self, F: Floats, n: int) -> Indices:
        """Return the row of F that reaches furthest along each of `n` of the rays."""
        return self.reach(F)[:, :n].argmax(axis=0)


class Cells:
    """A random sample of the region that lies beyond a front F along some rays.

    Attributes:
        corners: A row for each objective, with each cell's value in it.
        volumes: The improvement that each cell stands for, but for a common factor.
    """

    def __init__(self, F: Floats, rays: Rays, random_state: Generator) -> None:
        n_obj = F.shape[1]
        steps = np.arange(_N_STEPS)[:, None] + random_state.random(_N_RAYS)
        beyond = _FIRST_STEP ** (1 - steps / _N_STEPS)
        lengths = rays.reach(F).max(axis=0) + beyond
        cross_sections = 1.0 if rays.are_parallel else (lengths / lengths.max()) ** (n_obj - 1)
        self.volumes = (cross_sections * beyond).ravel().astype(np.float32)
        scaled = (rays.origins[:, None] - lengths * rays.directions[:, None]).reshape(n_obj, -1)
        self.corners = rays.scale.ideal[:, None] + rays.scale.span[:, None] * scaled


@np.errstate(all="ignore")
def log_expected_improvement(
    X: Floats, beliefs: Beliefs, surrogate: SurrogateModel, cells: Cells | None
) -> Floats:
    """Return the logarithm of each point's expected gain times its probability of being feasible.

    Each cell counts with the probability that the point dominates it, which costs about the same
    for any number of objectives. Without cells, only the constraints count.
    """
    n_obj, score = surrogate.n_obj, np.zeros(len(X))
    objectives = {k: belief for k, belief in beliefs.items() if k < n_obj}
    if cells and objectives:
        score += _log_expected_volume(objectives, surrogate, cells)
    for k, (mean, std) in beliefs.items():
        if k >= n_obj:  # A constraint's transform keeps its zero.
            excess = mean if k < n_obj + surrogate.n_ieq else np.abs(mean)
            score += log_expit(-_PROBIT * excess / std)
    if (distances := surrogate.distances_to_success_and_failure(X)) is not None:
        success, failure = distances
        margin = (SUCCESS_RATIO * failure - success) / (success + failure + 1e-12)
        score += log_expit(_FAILURE_SHARPNESS * margin)
    return np.where(np.isnan(score), -np.inf, score)


def _log_expected_volume(beliefs: Beliefs, surrogate: SurrogateModel, cells: Cells) -> Floats:
    """Work in single precision, and in place: this is a matrix of points by cells."""
    inverse_probability = np.ones((1, 1), dtype=np.float32)
    max_exponent = 80 / len(beliefs)  # So that the product cannot overflow.
    for k, (mean, std) in beliefs.items():
        corners = surrogate.transforms[k].forward(cells.corners[k]).astype(np.float32)
        z = mean.astype(np.float32)[:, None] - corners
        z *= (_PROBIT / std).astype(np.float32)[:, None]
        np.exp(z.clip(-30, max_exponent, out=z), out=z)
        z += 1
        inverse_probability = np.multiply(inverse_probability, z, out=z)
    return np.log((1 / inverse_probability) @ cells.volumes + 1e-37)
