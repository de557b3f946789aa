"""Whether follows lead back to where they began. Among citations they do not."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..graph.knowledge import Knowledge

_ON_CYCLES = 0.03  # of the accounts whose lists were read; even real citations have a few cycles


def has_cycles(known: Knowledge) -> bool:
    """Whether the lists that have been read whole show a fair number of them."""
    listed = np.flatnonzero(known.listed.values).tolist()
    pairs = [np.broadcast_arrays(tail, heads) for tail, heads in known.children.items()]
    pairs += [np.broadcast_arrays(known.parents(head), head) for head in listed]
    tails, heads = np.hstack([np.zeros((2, 0), np.intp), *pairs])
    arcs = csr_array((np.ones(len(tails)), (tails, heads)), (len(known), len(known)))
    groups = connected_components(arcs, connection="strong")[1]
    on_cycles = np.count_nonzero(np.bincount(groups)[groups] > 1)
    return bool(on_cycles > _ON_CYCLES * (len(known.children) + len(listed)))
