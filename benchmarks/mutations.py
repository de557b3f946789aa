"""Breaks the guarantee or the estimate in one way at a time, in a copy of the repository."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .report import Table, how_many

ROOT = Path(__file__).parent.parent
# The name of each mutation, then its file, the text that it replaces and by what, and its test.
GUARANTEE = {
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
        "        if excess:",
        "        if False:",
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
    "The fading of the centre is not made up for": (
        "path_sum.py",
        " + (visits.last - weight) * (faded - self.centre[1])",
        "",
        "test_path_sum.py::test_the_mean_is_unchanged_and_the_range_grows_by_the_room",
    ),
    "The centre never fades": (
        "launch.py",
        "fade=expect.dead_ends.fade",
        "fade=1.0",
        "test_proof.py::test_a_proof_stays_cheap_where_most_accounts_follow_nobody",
    ),
    "Dead ends are taken to be as common after an arc as after a jump": (
        "dead_ends.py",
        "followed, drawn = (self._met / self._steps).tolist()",
        "followed = drawn = self._met.sum() / self._steps.sum()",
        "test_proof.py::test_a_proof_stays_cheap_where_most_accounts_follow_nobody",
    ),
    "The early steps' excess of dead ends passes for noise": (
        "betting.py",
        "self._deviations(so_far, nodes)",
        "self._deviations(mean, nodes)",
        "test_proof.py::test_a_proof_stays_cheap_where_most_accounts_follow_nobody",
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
LIKELY = {
    "The likely range cut to one standard error": (
        "blend.py",
        "NINE_IN_TEN = 1.645",
        "NINE_IN_TEN = 1.0",
        "test_estimates.py::test_the_likely_range_holds_about_nine_times_in_ten",
    ),
    "No fit": (
        "surroundings.py",
        "scores[read] *= factors",
        "pass",
        "test_estimates.py::test_the_lists_read_correct_the_guesses_for_those_that_are_not",
    ),
    "The fit corrects one level only": (
        "fit.py",
        "(lists.own - passed)",
        "lists.own",
        "test_estimates.py::test_a_follow_back_ring_is_seen_through",
    ),
    "Corrections need not cancel": (
        "fit.py",
        "_CANCELLING = 0.04",
        "_CANCELLING = 1000",
        "test_fit.py::test_a_shortfall_among_accounts_like_everyone_mostly_widens_the_range",
    ),
    "The two fits' difference is ignored": (
        "fit.py",
        "variance + beyond_noise *",
        "variance + 0 *",
        "test_fit.py::test_a_shortfall_among_accounts_like_everyone_mostly_widens_the_range",
    ),
    "Outliers count in full in the fit": (
        "fit.py",
        "_OUTLIER = 2.0",
        "_OUTLIER = 1000",
        "test_fit.py::test_one_list_with_a_famous_follower_says_little_of_the_others",
    ),
    "Follows are taken to form cycles": (
        "backward.py",
        "if has_cycles(known, survey.pool, in_pool)",
        "if True",
        "test_estimates.py::test_the_range_is_wide_where_follows_lead_only_one_way",
    ),
    "A sample stands only for itself": (
        "followers.py",
        "weight = count / (count + sample)",
        "weight = 0 * count",
        "test_estimates.py::test_a_sample_of_a_long_list_stands_for_the_rest",
    ),
    "No search for the top accounts": (
        "top.py",
        "_LATER_SHARE = 0.6, 0.2",
        "_LATER_SHARE = 0, 0",
        "test_estimates.py::test_the_top_accounts_are_found",
    ),
    "Personalised walks never meet the target": (
        "forward.py",
        "_FOLLOWER_SHARE = 0.35",
        "_FOLLOWER_SHARE = 0",
        "test_estimates.py::test_a_personalised_score_takes_its_last_step_from_the_targets_side",
    ),
    "The first account is sought among two": (
        "top.py",
        "_FEWEST = 10",
        "_FEWEST = 0",
        "test_estimates.py::test_the_first_account_is_found_though_counts_put_others_before_it",
    ),
    "Reading never settles": (
        "estimate.py",
        "(self._is_close() or self._is_steady())",
        "False",
        "test_estimates.py::test_a_later_account_settles_within_a_few_hundred_requests",
    ),
    "The survey says who follows, whatever a newer list shows": (
        "followers.py",
        "priors, accounts, ~whole, rows[is_heavy], entries[is_heavy]",
        "priors, accounts, whole | True, rows[:0], entries[:0]",
        "../survey/test_surveyor.py::test_a_targets_own_list_says_whether_a_heavy_account_follows_it_now",
    ),
    "Those whom the star follows stand for others": (
        "position.py",
        "_OVERSHOOT = 1.5",
        "_OVERSHOOT = 1e9",
        "test_positions.py::test_the_few_whom_a_star_follows_stand_for_no_others",
    ),
    "No search for the accounts above a target": (
        "position.py",
        "_ROUGH_POSITION = 150,",
        "_ROUGH_POSITION = -1e9,",
        "test_positions.py::test_near_the_top_the_accounts_above_are_found_and_counted",
    ),
    "Personalised walks settle after one pass": (
        "forward.py",
        "_FEWEST_PASSES = 5",
        "_FEWEST_PASSES = 0",
        "test_positions.py::test_a_personalised_score_has_five_passes_however_well_the_first_ones_agree",
    ),
    "Every personalised position is taken to be known": (
        "forward.py",
        "if noise > _NOISY or likely.score < ranking[0]:",
        "if False:",
        "test_positions.py::test_a_personalised_position_is_given_where_it_can_be_known_and_else_a_bound",
    ),
    "Cliques widen no range": (
        "misses.py",
        "_CLIQUE_VARIANCE = 1.4",
        "_CLIQUE_VARIANCE = 0",
        "test_misses.py::test_the_range_is_wide_in_a_clique_whose_lists_all_agree_with_their_guesses",
    ),
    "The guesses' misses widen no range": (
        "misses.py",
        "_MOST_EXCESS = 0.6",
        "_MOST_EXCESS = 0.0",
        "test_misses.py::test_the_targets_that_were_read_show_how_poor_the_guesses_for_the_others_are",
    ),
    "A score that has risen is taken to be done rising": (
        "misses.py",
        "_MOST_RISE = 0.08,",
        "_MOST_RISE = 0.0,",
        "test_misses.py::test_a_score_that_rises_with_each_list_is_taken_to_go_on_rising",
    ),
    "No count of follows is checked": (
        "backward.py",
        "(stakes >= _LEAST_STAKE)",
        "0",
        "../../crawlrank/test_wrong_counts.py",
    ),
    "A count wins over a short list": (
        "../graph/reader.py",
        "if length % self.page_size",
        "if False",
        "../../crawlrank/test_wrong_counts.py",
    ),
    "No follower's followers are looked at for an own share": (
        "vetting.py",
        "return depth * (depth >",
        "return 0 * (depth >",
        "../../crawlrank/test_capped.py::test_followers_who_follow_each_other_show_although_the_targets_list_is_too_long_to_read",
    ),
    "No entry is asked whether it follows the target": (
        "vetting.py",
        "if len(listed) < _ENOUGH_LISTED * followers:",
        "if False:",
        "../../crawlrank/test_capped.py::test_followers_who_follow_each_other_show_although_the_targets_list_is_too_long_to_read",
    ),
    "The best are chosen by their uncapped scores": (
        "best.py",
        "guess.score * kept_share(share)",
        "guess.score",
        "../../crawlrank/test_capped.py::test_best_spends_on_the_boundary_and_stops_by_itself",
    ),
    "A survey's age adds no error": (
        "backward.py",
        "return variance + survey.drift**2",
        "return variance",
        "../survey/test_surveyor.py::test_a_surveys_age_widens_the_range",
    ),
}
SURVEY = {
    "No heavy accounts": (
        "heavy.py",
        "_HEAVY = 8",
        "_HEAVY = 10**9",
        "../likely/test_estimates.py::test_the_flow_from_an_account_that_everyone_follows_is_found_from_its_side",
    ),
    "The star gets only the usual": (
        "survey.py",
        "if hits.sum() < _FEWEST_HITS:",
        "if True:",
        "test_survey.py::test_the_survey_measures_what_the_most_followed_get_at_the_first_step",
    ),
    "The star says nothing of n": (
        "survey.py",
        "if hits < _FEWEST_HITS:",
        "if True:",
        "test_survey.py::test_the_followers_of_an_account_that_most_people_follow_give_n_again",
    ),
    "Junk is taken to be spread evenly": (
        "uniform.py",
        "(of_nodes @ of_nodes + 1e-18), -1, 0)",
        "(of_nodes @ of_nodes + 1e-18), 0, 0)",
        "test_survey.py::test_a_better_n_leaves_the_total_of_follows_where_junk_says_nothing_of_it",
    ),
    "All clusters weigh alike": (
        "uniform.py",
        "places])[: len(clusters)]",
        "places])[: len(clusters)] * 0 + places / max(len(clusters), 1)",
        "test_survey.py::test_junk_that_lies_among_young_accounts_biases_no_total",
    ),
    "Every directory begins with the oldest": (
        "draws.py",
        "-1 if directory.newest_first else 1",
        "1",
        "test_surveyor.py::test_a_directory_that_begins_with_the_newest_is_read_most_closely_at_its_end",
    ),
    "Counts taken for lengths": (
        "lengths.py",
        "displayed * self._mean * np.exp(logs)",
        "displayed",
        "../likely/test_estimates.py::test_remote_follows_on_mastodon_are_not_taken_for_local_ones",
    ),
    "Lists of followers are not compared with their counts": (
        "survey.py",
        "{FOLLOWERS: pool.compared,",
        "{FOLLOWERS: pool.compared[:0],",
        "test_survey.py::test_pairs_of_lists_show_that_one_side_has_more_remote_follows",
    ),
    "No account follows itself": (
        "flows.py",
        " * scale.moving[step > 1]",
        "",
        "../likely/test_estimates.py::test_walkers_that_stay_on_a_self_loop_are_not_passed_on",
    ),
    "No dead ends": (
        "survival.py",
        "np.cumprod(1 - np.minimum(chances, 1))",
        "np.ones(STEPS)",
        "../likely/test_estimates.py::test_a_few_hundred_requests_give_a_fair_estimate_in_a_range_that_holds",
    ),
    "Positions rest on the uniform sample alone": (
        "survey.py",
        "picks[followers > 0], followers[followers > 0]",
        "picks[:0], followers[:0]",
        "test_survey.py::test_the_entries_of_lists_stand_for_accounts_too_large_for_the_uniform_sample",
    ),
    "A survey of any size may settle": (
        "surveyor.py",
        "min(self.size, survey.nodes)",
        "survey.nodes",
        "../likely/test_estimates.py::test_a_survey_does_not_settle_after_a_handful_of_walks",
    ),
    "A tiny network gets the smallest survey": (
        "surveyor.py",
        "min(self.size, survey.nodes)",
        "self.size",
        "../likely/test_estimates.py::test_a_small_network_is_surveyed_until_its_dead_ends_are_known",
    ),
    "Nothing is renewed": (
        "surveyor.py",
        "if is_gap or self.survey is None or not self.stale:",
        "if True:",
        "test_surveyor.py::test_a_renewed_survey_shows_the_network_as_it_is_now",
    ),
    "Later questions give the survey nothing": (
        "../rounds.py",
        "_RENEWAL_SHARE = 0.2,",
        "_RENEWAL_SHARE = 0.0,",
        "test_surveyor.py::test_short_questions_sharpen_the_survey_for_a_small_share_of_their_requests",
    ),
    "The survey waits while the estimate turns pages": (
        "../rounds.py",
        "self._saved >= -_MOST_LENT",
        "False",
        "test_surveyor.py::test_a_first_survey_goes_on_while_the_estimate_turns_the_pages_of_a_list",
    ),
}


def fails(copy, package, file, old, new, test):
    """Whether an assertion of the test fails while the mutation is in place."""
    path = copy / "estimator" / package / file
    source = path.read_text()
    if source.count(old) != 1:
        sys.exit(f"{file} does not hold {old!r} exactly once. Bring this mutation up to date.")
    path.write_text(source.replace(old, new))
    command = [sys.executable, "-m", "pytest", "-qx", f"tests/estimator/{package}/{test}"]
    environment = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
    ran = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    path.write_text(source)
    return ran.returncode == 1 and "AssertionError" in ran.stdout


def noticed(*, only=""):
    """Whether the tests notice each of a list of deliberate faults.

    With `only`, it tries just the mutations whose package or name holds that text, and writes no
    table. The packages are survey, likely and guarantee.
    """
    rows, unnoticed = [], []
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "repository"
        shutil.copytree(
            ROOT, copy, symlinks=True, ignore=shutil.ignore_patterns(".*", "__pycache__")
        )
        for package, mutations in {
            "survey": SURVEY,
            "likely": LIKELY,
            "guarantee": GUARANTEE,
        }.items():
            failed = {}
            for name, mutation in mutations.items():
                if only in f"{package} {name}":
                    failed[name] = fails(copy, package, *mutation)
                    print(f"{name}: {mutation[-1] if failed[name] else 'not noticed'}", flush=True)
            rows.append([f"`estimator/{package}`", how_many(failed.values())])
            unnoticed += [name for name in failed if not failed[name]]
    if only:
        sys.exit(bool(unnoticed))
    caption = f"Not noticed: {'; '.join(unnoticed)}." if unnoticed else ""
    return Table(["Mutations of", "Noticed"], rows, caption, faulty=bool(unnoticed))
