"""Smooth curves through noisy points, as sums of hat functions."""

import numpy as np

from ..arrays import Floats


def hats(values: Floats, knots: Floats) -> Floats:
    """One column for each knot, which is 1 there and falls to 0 at the next knots.

    Each row adds up to 1, so a weighted sum of the columns is a line from knot to knot.
    """
    return np.stack([np.interp(values, knots, peak) for peak in np.eye(len(knots))], axis=-1)
