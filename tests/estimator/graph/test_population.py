"""What counts as a uniform draw."""

from crawlrank.estimator.graph.knowledge import Knowledge
from crawlrank.estimator.graph.population import JumpPopulation
from crawlrank.estimator.queries import Kind, Node, Profile, Query


def test_the_answer_to_a_query_for_one_arc_is_no_trial_of_the_census():
    known = Knowledge(None)
    known.add_profile(Profile("v"))
    population = JumpPopulation(known, None, 0.01)
    jump, arc = Query(Kind.JUMP, position="first"), Query(Kind.CHILD, "u", "0")
    population.absorb([(jump, Node("w")), (arc, Node("v"))])
    assert (population.census.successes, population.census.trials) == (0, 1)
