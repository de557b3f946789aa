"""Scores in terms of walks that stop at dead ends.

Start a *walker* on every account, and let s_k(u) be how many stand on u after k steps if dead ends
swallow them. Those that a dead end would have sent jumping are a fresh start, some steps late. So

    n * P(u) = sum_k W_k * s_k(u),    W_k = sum_t restarts_t * weights_(t + k)

where the restarts follow from the *survival* of the walkers, step by step. s_k does not depend on
the measure, so one survey serves PageRank and the heat kernel with any parameter.
"""

import numpy as np
from scipy.linalg import hankel

from ..arrays import Floats
from ..measures import Measure

STEPS = 64  # by then walks have mixed, so the last step stands in for all later ones


def step_weights(measure: Measure, survival: Floats) -> Floats:
    """W, given the share of walkers that are left after each step."""
    weights = np.zeros(STEPS)
    weights[: len(measure.weights)] = measure.weights[:STEPS]
    weights[-1] += measure.weights[STEPS:].sum()
    deaths = -np.diff(survival)
    restarts = np.ones(STEPS)
    for step in range(1, STEPS):
        restarts[step] = restarts[:step] @ deaths[step - 1 :: -1]
    combined: Floats = hankel(weights) @ restarts
    return combined


def by_distance(weights: Floats, series: Floats) -> Floats:
    """For each j, what some walkers, given step by step, add to a target j steps further on."""
    values: Floats = hankel(weights) @ series
    return values
