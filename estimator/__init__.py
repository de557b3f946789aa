"""The mathematics. It asks for graph facts and is told them; it knows no HTTP, SQL or clock.

Start with run.py. docs/glossary.md has the words that users meet, and these are used only here:

    wave        A batch of queries that are all answered before a run decides anything.
    round       One step of the estimate, which buys more survey and more reading.
    guess       A score made from a follower count, without reading the followers.
    walker      The estimate starts one on every account, and a score counts those that arrive.
    heavy       In the estimate, an account that passes far more than usual along each follow. In
                the proof, as in the paper, one whose followers cost too much to list.
    star        The most followed account.
    to expand   To list an account's followers. Those not yet expanded are the *frontier*.
    potential   Numbers on the accounts around a target, which take the known part of its score out
                of the walks. What a step still adds is its *coefficient*, and the largest of those
                is the *level*.
"""
