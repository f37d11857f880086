from itertools import accumulate

import numpy as np
import pytest
from pymoo.indicators.hv import HV

from problems import points
from pymoo_mopso import Space, Swarm
from pymoo_mopso.operators import Points
from pymoo_mopso.records.points import points_of
from pymoo_mopso.surrogate.acquisition import Cells, ExpectedHypervolumeImprovement, improvements
from pymoo_mopso.surrogate.bandit import GAP, LOCAL, POLISHED, SOURCES, WIDE, Bandit
from pymoo_mopso.surrogate.features import Features
from pymoo_mopso.surrogate.model import SurrogateModel
from pymoo_mopso.surrogate.normalisation import Normalisation
from pymoo_mopso.surrogate.picking import Picker
from pymoo_mopso.surrogate.polish import polished
from pymoo_mopso.surrogate.region import RegionSearch
from pymoo_mopso.surrogate.trust_region import FIRST_RADIUS, next_radius

ENDS = np.array([[0.0, 1], [1, 0]])
EVEN_LEAD = 0.6  # Of the lag's model. It then neither favours its source nor holds it back.


def surrogate_of(X, F, C=None, n_ieq=0):
    surrogate = SurrogateModel(
        Features(Space.box([0] * X.shape[1], [1] * X.shape[1])), n_ieq, F.shape[1], None
    )
    surrogate.fit(points_of(X, F, C, n_ieq, 1, 0), len(X), np.random.default_rng(1))
    return surrogate


def test_the_picker_goes_by_added_hypervolume():
    # Beside (0, 1) and (1, 0) they add 0.27, 0.25 and 0.09. After the first: 0.014 and 0.038.
    F = np.array([[0.48, 0.48], [0.45, 0.55], [0.1, 0.9]])
    U, held = np.eye(3), np.array([[0.0, 1], [1, 0]])
    picker, distances = Picker(Points.of(U, F), held, np.random.default_rng(1)), np.ones(3)
    for row in (0, 2, 1):
        assert picker.pick(distances) == row
        picker.expect(Points.of(U[[row]], F[[row]]))
        distances[row] = 0
    assert picker.pick(distances) is None


def test_the_expected_gain_is_that_of_drawing_from_the_processes():
    rng = np.random.default_rng(1)
    X, new = rng.random((8, 3)), rng.random((6, 3))
    surrogate = surrogate_of(X, np.column_stack([X[:, 0] * X[:, 1], X[:, 2] ** 2]) + 0.2)
    normalisation, volume, gps = (
        Normalisation(np.zeros(2), np.ones(2)),
        HV([1.1, 1.1]),
        surrogate.gps,
    )
    held = np.array([[0.0, 1], [0.4, 0.5], [1, 0]])
    estimates = [
        ExpectedHypervolumeImprovement(surrogate, 1, Cells(held, normalisation, rng))(new)
        for _ in range(50)
    ]
    ours, drawn = np.exp(estimates).mean(axis=0), []
    for x in new:
        beliefs = [(gps.scales[k], *gps[k].predict(x[None])) for k in range(2)]
        F = np.column_stack([s.back(rng.normal(mean, sd, 1500)) for s, mean, sd in beliefs])
        drawn.append(np.mean([volume(np.vstack([held, f])) for f in F]) - volume(held))
    np.testing.assert_allclose(ours / ours.max(), drawn / np.max(drawn), atol=0.06)


def test_without_a_front_it_is_the_chance_of_being_feasible():
    X = np.linspace(0, 1, 12)[:, None]
    chance = np.exp(
        ExpectedHypervolumeImprovement(surrogate_of(X, X, X - 0.5, 1))(
            np.array([[0.3], [0.5], [0.7]])
        )
    )
    np.testing.assert_allclose(chance, [1, 0.5, 0], atol=0.01)


def test_a_points_gain_is_the_hypervolume_that_it_adds_or_the_violation_that_it_removes():
    new = points([[50, 0.5], [100, 1], [0, 0], [10, 0.1]], cv=[0, 0, 2, 0])
    before = points(ENDS * [100, 1])
    np.testing.assert_allclose(improvements(new, before, before.F), [0.25, 0, 0, 0.81])
    np.testing.assert_allclose(
        improvements(new, points([[0, 0]], 4), before.F), [0.1, 0.1, 0.05, 0.1]
    )


@pytest.mark.parametrize("n_obj", [1, 3, 7])
def test_a_gain_in_any_number_of_objectives(n_obj):
    # The front has no extent, so the other point sets the scale: its median lies 1 from the new.
    before, others = points([[0.5] * n_obj]), np.full((1, n_obj), 2.0)
    by_hand = min(1.1**n_obj - 0.6**n_obj, 1)
    assert improvements(points([[0] * n_obj]), before, others)[0] == pytest.approx(by_hand)


def test_polishing_finds_the_corner_where_constraints_meet():
    X = np.random.default_rng(1).random((20, 3))
    C = np.column_stack([0.9 - X[:, 0] - 2 * X[:, 1], 0.9 - 2 * X[:, 0] - X[:, 1], X[:, 2] - 0.4])
    surrogate = surrogate_of(X, X[:, :2].sum(axis=1, keepdims=True), C, n_ieq=2)
    x = polished(surrogate, np.array([0.8, 0.6, 0.9]), np.ones(1))
    np.testing.assert_allclose(x, [0.3, 0.3, 0.4], atol=2e-3)
    assert x[0] + 2 * x[1] > 0.9 < 2 * x[0] + x[1]


@pytest.mark.parametrize("n_eq", [2, 20])
def test_a_point_stays_where_equalities_outnumber_its_real_variables(n_eq, monkeypatch):
    X = np.linspace(0, 1, 9)[:, None]
    surrogate = surrogate_of(X, X, X - np.linspace(0.1, 0.9, n_eq))
    monkeypatch.setattr("scipy.optimize.minimize", None)  # Its SLSQP would corrupt the heap.
    assert polished(surrogate, np.array([0.8]), np.ones(1)) == [0.8]


def test_a_region_is_searched_within_its_box():
    swarm = Swarm(Space.box([0] * 4, [1] * 4), np.random.default_rng(1))
    search, goal = RegionSearch(swarm, np.array([0.1, 0.3, 0.3, 0.3])), [0.9, 0.7, 0.4, 0.5]
    centre = np.full((1, 4), 0.5)
    best = [
        search.best(lambda X: -np.abs(X - goal).sum(axis=1), centre, 1, False) for _ in range(9)
    ]
    np.testing.assert_allclose(np.median(best, axis=0), [0.6, 0.7, 0.4, 0.5], atol=0.03)
    assert np.max(best, axis=0)[0] <= 0.6
    assert search.best(lambda X: np.full(len(X), -np.inf), centre, 1.0, False) is None


def test_a_point_is_hopeless_only_by_an_equality_or_a_failure():
    X = np.linspace(0, 1, 21)[:, None]
    probes = np.array([[0.2], [0.5], [0.95]])
    assert not surrogate_of(X, X, X - 0.3, n_ieq=1).is_hopeless(probes).any()
    assert surrogate_of(X, X, X - 0.5).is_hopeless(probes).tolist() == [True, False, True]
    failing = surrogate_of(X, np.where(X > 0.8, np.nan, X))
    assert failing.is_hopeless(probes).tolist() == [False, False, True]


def shares_after(gain_of):
    shares, rng = Bandit(), np.random.default_rng(1)
    for _ in range(200):
        source = shares.draw(1, 2, EVEN_LEAD, rng)[0]
        shares.record(source, gain_of(source))
    return shares.shares(2, EVEN_LEAD)


def test_a_source_that_pays_gets_most_points_and_none_is_dropped():
    shares = shares_after(lambda source: 0.05 * (source == LOCAL))
    assert shares[LOCAL] > 0.5
    assert shares.min() >= 0.1 / len(SOURCES)
    assert shares.sum() == pytest.approx(1)


def test_exploring_takes_over_when_gains_stall():
    explorers = [WIDE, GAP]
    assert shares_after(lambda source: 0.01 * (source == POLISHED))[explorers].sum() < 0.25
    assert shares_after(lambda source: 1e-6 * (source == POLISHED))[explorers].sum() > 0.4


def test_polished_points_come_first():
    def share(n_recorded, n_obj):
        return Bandit(n_recorded=n_recorded).shares(n_obj, EVEN_LEAD)[POLISHED]

    assert share(0, 2) > 0.7 > 0.45 > share(80, 2)
    assert share(80, 5) > 0.7


def test_the_trust_region_follows_its_success_and_starts_again_when_tiny():
    radii = list(accumulate([0.1] * 4 + [0.0] * 24, next_radius, initial=FIRST_RADIUS))[1:]
    assert radii[:5] == pytest.approx([0.325, 0.4225, 0.5, 0.5, 0.45])
    assert radii[-2:] == pytest.approx([0.5 * 0.9**23, 0.25])
