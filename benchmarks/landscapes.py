"""Single-objective test functions, from which families.py builds its problems.

Each takes a row of offsets from the optimum for each point, as fractions of the variables' ranges.
It returns values of at least 0, and 0 at the optimum. Most are the usual functions of these names,
rescaled to that box.
"""

import numpy as np


def _rising_weights(Z, largest):
    return np.geomspace(1, largest, Z.shape[1])


# Functions of the tuning families.


def sphere(Z):
    return (Z**2).sum(axis=1)


def ellipsoid(Z):
    return Z**2 @ _rising_weights(Z, 100)


def cone(Z):
    return np.abs(Z).sum(axis=1)


def rosenbrock(Z):
    X = 3 * Z + 1
    valley = 100 * ((X[:, :-1] ** 2 - X[:, 1:]) ** 2).sum(axis=1)
    return np.sqrt(valley + ((X - 1) ** 2).sum(axis=1))


def rastrigin(Z):
    X = 7 * Z
    return (X**2 + 10 * (1 - np.cos(2 * np.pi * X))).sum(axis=1)


def ackley(Z):
    X = 20 * Z
    funnel = 20 * (1 - np.exp(-0.2 * np.sqrt((X**2).mean(axis=1))))
    return funnel + np.e - np.exp(np.cos(2 * np.pi * X).mean(axis=1))


def plateaus(Z):
    return sphere(np.round(8 * Z) / 8) + 0.01 * sphere(Z)


def two_funnels(Z):
    """A narrow funnel holds the optimum, and a wide one a local optimum."""
    wide = 0.4 * ((np.abs(Z) - 0.4) ** 2).mean(axis=1) + 0.02
    return np.minimum((Z**2).mean(axis=1), wide)


def needle(Z):
    """In each variable, the slope leads away from a narrow optimum."""
    return np.minimum(8 * np.abs(Z), 1.1 - np.abs(Z)).mean(axis=1)


def coupled(Z):
    """Variables gain only if their neighbours approach the optimum at the same rate."""
    distance = np.abs(Z)
    return (distance + 2 * np.abs(distance - np.roll(distance, 1, axis=1))).sum(axis=1)


# Functions of the held-out families.


def different_powers(Z):
    return np.sqrt((np.abs(2 * Z) ** np.linspace(2, 6, Z.shape[1])).sum(axis=1))


def sharp_ridge(Z):
    return 2 * Z[:, 0] ** 2 + np.linalg.norm(Z[:, 1:], axis=1)


def cumulative(Z):
    """Schwefel's function 1.2."""
    return (Z.cumsum(axis=1) ** 2).sum(axis=1)


def griewank(Z):
    X = 60 * Z
    waves = np.cos(X / np.sqrt(np.arange(1, Z.shape[1] + 1))).prod(axis=1)
    return 1 + (X**2).sum(axis=1) / 1000 - waves


def schaffer(Z):
    """Schaffer's function F7."""
    radius = 10 * np.hypot(Z, np.roll(Z, 1, axis=1))
    return (np.sqrt(radius) * (1 + np.sin(50 * radius**0.2) ** 2)).mean(axis=1) ** 2


def weierstrass(Z):
    octave = np.arange(5)[:, None, None]
    waves = 0.5**octave * (1 - np.cos(3.0**octave * 2 * np.pi * Z))
    return waves.sum(axis=0).mean(axis=1) ** 2


def alpine(Z):
    X = 14 * Z
    return (np.abs(X * np.sin(X)) + 0.1 * np.abs(X)).sum(axis=1)


def double_well(Z):
    """Each variable has a second, poorer minimum."""
    return (Z**2 * ((np.abs(Z) - 0.5) ** 2 + 0.01)).sum(axis=1)


def crater(Z):
    """The optimum lies behind a rim, outside which the slope leads away."""
    radius = np.sqrt((Z**2).mean(axis=1))
    return np.minimum(4 * radius, 1.2 - radius)
