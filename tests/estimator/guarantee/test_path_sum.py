import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crawlrank.estimator.guarantee.path_sum import PathSum
from crawlrank.estimator.guarantee.walks import Visits
from crawlrank.estimator.measures import HeatKernel, PageRank

NODES = 2.0, 5.0


def samples(measure, known, jumps, centre, room, only=None, fade=1.0):
    """Each of `known` and `jumps` for a walk of every length along one path, fed in two waves."""
    lengths = np.arange(len(known))
    fixed = {"centre": centre, "fade": fade, "room": room, "nodes": NODES, "only": only}
    rule = PathSum(range(len(known)), measure.stop_chance, **fixed)
    totals = np.zeros((3, len(known)))
    for early in (True, False):
        walk, step = np.nonzero((lengths <= lengths[:, None]) & ((lengths < 3) == early))
        visits = Visits(
            len(known), walk, step, 1 / (walk + 1), step, step == walk, lengths, known, None
        )
        scores = rule.score(lengths, visits, known[step], jumps[step])
        totals += scores.known, scores.jumps, scores.share
    return totals[0] + (1 - totals[2]) * centre[0], totals[1] + (1 - totals[2]) * centre[1]


@pytest.mark.parametrize("measure", [PageRank(0.5), HeatKernel(5)])
@given(seed=st.integers(0, 99), room=st.tuples(st.floats(0, 2), st.floats(0, 2)), few=st.booleans())
def test_the_mean_is_unchanged_and_the_range_grows_by_the_room(measure, seed, room, few):
    rng, steps = np.random.default_rng(seed), len(measure.envelope)
    known, jumps = rng.choice([-1.0, 0.0, 3.0], steps, p=rng.dirichlet([1] * 3)), rng.random(steps)
    jumps *= rng.random(steps) < rng.random()  # only dead ends have that part
    centre, only = ((0, 0), np.arange(1, 6)) if few else ((0.4, 0.5), None)
    found = samples(measure, known, jumps, centre, room, only, fade=rng.choice([0.0, 0.6, 1.0]))
    for nodes in (2, 3, 5):
        sample = found[0] + found[1] / nodes
        assert measure.envelope @ sample == pytest.approx(
            measure.envelope @ (known + jumps / nodes)
        )
        assert -1 - room[0] - 1e-9 <= sample.min() <= sample.max() <= 3.5 + room[1] + 1e-9


def test_summing_removes_most_of_the_variance():
    measure, rng = PageRank(0.85), np.random.default_rng(0)
    paths = (rng.random((60, 40)) < 0.1) * 10.0
    at_end, summed = (
        np.mean([(samples(measure, path, 0 * path, (1, 0), room)[0] - 1) ** 2 for path in paths], 0)
        @ measure.envelope[:40]
        for room in ((0, 0), (4, 4))
    )
    assert summed < 0.3 * at_end


def test_a_fading_centre_keeps_a_long_walk_without_dead_ends_near_zero():
    """Its mean is zero, so what the centre adds to short walks it must take from long ones."""
    measure = PageRank(0.85)
    nothing = np.zeros(len(measure.envelope))
    fixed, faded = (
        samples(measure, nothing, nothing, (0, 1), (9, 9), fade=fade)[1] for fade in (1.0, 0.5)
    )
    assert measure.envelope @ faded == pytest.approx(0, abs=1e-12)
    assert fixed.min() < -10
    assert faded.min() == pytest.approx(-0.15)
