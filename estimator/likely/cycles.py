"""Whether follows lead back to where they began. Among citations they do not."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Indices
from ..graph.knowledge import Knowledge
from ..survey.pool import UNKNOWN, Pool

_ON_CYCLES = 0.03  # of the accounts whose lists were read; even real citations have a few cycles


def has_cycles(known: Knowledge, pool: Pool, in_pool: Indices) -> bool:
    """Whether the whole lists of a graph and of a survey show a fair number of them.

    `in_pool` has the pool's number for each account of the graph.
    """
    joint = np.where(in_pool == UNKNOWN, len(pool.ids) + np.arange(len(known)), in_pool)
    follows = {each.account: each.entries for each in pool.lists if each.whole} | pool.heavy
    follows |= {int(joint[tail]): joint[heads] for tail, heads in known.children.items()}
    listed = np.flatnonzero(known.listed.values).tolist()
    pairs = [np.broadcast_arrays(*each) for each in follows.items()]
    pairs += [np.broadcast_arrays(joint[known.parents(head)], joint[head]) for head in listed]
    tails, heads = np.hstack([np.zeros((2, 0), np.intp), *pairs])
    size = len(pool.ids) + len(known)
    arcs = csr_array((np.ones(len(tails)), (tails, heads)), (size, size))
    groups = connected_components(arcs, connection="strong")[1]
    on_cycles = np.count_nonzero(np.bincount(groups)[groups] > 1)
    return bool(on_cycles > _ON_CYCLES * len(pairs))
