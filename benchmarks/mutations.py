"""Breaks the guarantee in one way at a time, and shows a test that notices.

python -m benchmarks.mutations [WORD...]

Each mutation is applied to a copy of the repository. With words, only the mutations whose names
hold one of them are tried.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .harness import markdown, publish

ROOT = Path(__file__).parent.parent
# The name of each mutation, then its file, the text that it replaces and by what, and its test.
MUTATIONS = {
    "No allowance for censored walks": (
        "betting.py",
        "per_node / fewest) + unknown * greatest",
        "per_node / fewest)",
        "test_delta.py::test_a_censored_walk_may_have_had_the_largest_sample",
    ),
    "The error of n left out": (
        "target.py",
        "fewest, most = population.fewest, population.most",
        "fewest = most = population.size",
        "test_delta.py::test_the_interval_includes_the_error_of_n",
    ),
    "No restart after a contradiction": (
        "target.py",
        "if excess > _ROUNDING_OF_RANGE",
        "if False and excess > _ROUNDING_OF_RANGE",
        "test_assumptions.py::test_no_guarantee_is_claimed_after_a_contradiction",
    ),
    "No restart after a wrong count": (
        "target.py",
        "self._evidence, self._reliance, self._built = Evidence(), None, False",
        "self._reliance, self._built = None, False",
        "test_assumptions.py::test_a_wrong_count_that_a_walk_meets_voids_the_walks_before_it",
    ),
    "Slack never widened: all other counts stay trusted": (
        "audit.py",
        "known.distrust_fellow_followers(refuting)",
        "pass",
        "test_assumptions.py::test_one_wrong_count_puts_those_on_the_same_list_in_doubt",
    ),
    "Counts never audited": (
        "audit.py",
        "if count < 1 or",
        "if True or",
        "test_assumptions.py::test_counts_that_are_far_too_high_do_not_mislead",
    ),
    "Counts taken as exact": (
        "../graph/knowledge.py",
        "return counts / self.factor - self.entries, counts * self.factor + self.entries",
        "return counts, counts",
        "test_assumptions.py::test_counts_within_the_slack_need_not_be_exact",
    ),
    "No share of delta for the census": (
        "goal.py",
        " - CENSUS_SHARE * (not counted)",
        "",
        "test_delta.py::test_the_bets_the_census_and_the_sketch_share_delta",
    ),
    "No share of delta for replay gaps": (
        "rounds.py",
        "target.delta /= self.count * (self.count + 1)",
        "pass",
        "test_delta.py::test_every_round_at_which_a_replay_could_meet_a_gap_has_its_share",
    ),
    "Delta times 4": (
        "betting.py",
        ".max() * delta)",
        ".max() * delta * 4)",
        "test_delta.py::test_no_mean_is_refuted_that_could_well_have_given_the_samples",
    ),
    "Delta times 10, as the goal hands it to the bets": (
        "goal.py",
        "return self.delta * (",
        "return 10 * self.delta * (",
        "test_delta.py::test_whole_proofs_miss_no_more_often_than_delta_where_the_bound_is_tight",
    ),
    "Delta times 10, in the bets' threshold alone": (
        "betting.py",
        ".max() * delta)",
        ".max() * delta * 10)",
        "test_delta.py::test_whole_proofs_miss_no_more_often_than_delta_where_the_bound_is_tight",
    ),
    "The sketch says that every outdegree is n": (
        "sketch.py",
        "np.maximum(view.fewest, bounds))",
        "population.size)",
        "test_papers_parts.py::test_the_sketch_bounds_outdegrees_that_were_never_asked_for",
    ),
    "The sketch says that every outdegree is 1": (
        "sketch.py",
        "np.maximum(view.fewest, bounds))",
        "np.maximum(view.fewest, 1))",
        "test_papers_parts.py::test_the_sketch_bounds_outdegrees_that_were_never_asked_for",
    ),
}


def fails(copy, file, old, new, test):
    """Whether an assertion of the test fails while the mutation is in place."""
    path = copy / "estimator" / "guarantee" / file
    source = path.read_text()
    if source.count(old) != 1:
        sys.exit(f"{file} does not hold {old!r} exactly once. Bring this mutation up to date.")
    path.write_text(source.replace(old, new))
    command = [sys.executable, "-m", "pytest", "-qx", f"tests/estimator/guarantee/{test}"]
    environment = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
    ran = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    path.write_text(source)
    return ran.returncode == 1 and "AssertionError" in ran.stdout


if __name__ == "__main__":
    words, rows = sys.argv[1:], []
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "repository"
        shutil.copytree(
            ROOT, copy, symlinks=True, ignore=shutil.ignore_patterns(".*", "__pycache__")
        )
        for name, mutation in MUTATIONS.items():
            if not words or any(word in name for word in words):
                test = mutation[-1].partition("::")[2]
                rows.append([name, f"`{test}`" if fails(copy, *mutation) else "none"])
    table = markdown(["Mutation", "The test that fails"], rows)
    if words:
        print(table)
    else:
        publish("mutations", table)
    sys.exit(any(test == "none" for _, test in rows))
