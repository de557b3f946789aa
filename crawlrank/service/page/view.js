"use strict";
// Draws one job, for the service's page and for reports. The sentences come in its `summary`.

const FIRST_ROWS = 20;
const MORE_ROWS = 100;
const FEW_ACCOUNTS = 5; // with more, the ranking comes before the chosen account
const LEAST_CONTINUATION = 1000; // requests

const isUnfinished = (job) => job.state === "queued" || job.state === "running";

class JobView {
  // `actions` has csv(job). On a live page it also has cancel(job), extend(job, requests) and
  // mostRequests(job). Without `requests`, extend allows as many as the source does.
  // Whatever a user can operate is made once, so that a redraw cannot undo it.
  constructor(root, actions) {
    const button = (id, label, onclick) => el("button", { id, type: "button", class: "quiet", onclick }, label);
    this.root = root;
    this.actions = actions;
    this.question = el("p", { id: "question", class: "soft" });
    this.state = el("span", { id: "state", role: "status" });
    this.activity = el("span", { id: "activity", class: "soft" });
    this.aim = el("p", { id: "aim", class: "soft" });
    this.settled = el("p", { id: "settled", role: "status" });
    this.error = el("p", { id: "error", class: "problem", role: "alert" });
    this.account = el("div", { id: "account" });
    this.ranking = el("div");
    this.parts = el("div");
    this.notices = el("ul", { id: "notices" });
    this.assumptions = el("details", { id: "assumptions" }, el("summary"), el("ul"));
    this.moreRows = button("more-rows", "Show more", () => this.redraw({ rows: this.rows + MORE_ROWS }));
    this.list = el("div", {}, this.ranking, this.moreRows);
    this.cancel = button("cancel", "Stop here", () => actions.cancel(this.job));
    this.json = button("json", "", () => download("crawlrank.json", "application/json", JSON.stringify(this.job.results, null, 2)));
    this.downloads = el(
      "div",
      { class: "actions" },
      button("csv", "Download CSV", async () => {
        const text = await actions.csv(this.job);
        if (text) download("crawlrank.csv", "text/csv", text);
      }),
      this.json,
    );
    this.makeContinuation();
    // A live table is redrawn between the press and the release, which would lose the click.
    this.ranking.onpointerdown = (event) => isUnfinished(this.job) && event.target.closest("button")?.click();
    fill(
      root,
      this.question,
      el("div", { class: "status" }, el("p", {}, this.state, " ", this.activity), this.cancel),
      [this.settled, this.aim, this.error, this.parts, this.continuation, this.notices, this.assumptions, this.downloads],
    );
    addEventListener("resize", () => this.job && this.width !== this.measure() && this.redraw());
  }

  makeContinuation() {
    this.reason = el("p", { id: "going-on" });
    this.more = el("input", { id: "more", type: "number", min: 1, step: 1, required: "" });
    this.extend = el("button", { id: "extend" });
    const onsubmit = (event) => {
      event.preventDefault();
      this.actions.extend(this.job, Number(this.more.value));
    };
    this.prove = el("button", { id: "prove", type: "button", onclick: () => this.actions.extend(this.job) }, "Go on to the guarantee");
    this.offer = el("div", { class: "actions" }, el("label", {}, "More requests", this.more), this.extend, this.prove);
    this.continuation = el("form", { id: "continuation", onsubmit }, this.reason, this.offer);
  }

  measure() {
    return Math.max(this.parts.clientWidth, 260);
  }

  redraw(changes = {}) {
    Object.assign(this, changes);
    this.show(this.job);
  }

  show(job) {
    const before = this.job;
    if (job.id !== before?.id) Object.assign(this, { chosen: null, rows: FIRST_ROWS });
    this.job = job;
    this.width = this.measure();
    const focused = document.activeElement?.id;
    const chosen = job.results.find((result) => result.target === this.chosen) ?? job.results[0];
    this.showStatus(job);
    fill(this.account, chosen && this.describe(job, chosen));
    this.showRanking(job, chosen);
    const order = job.ranked > FEW_ACCOUNTS ? [this.list, this.account] : [this.account, this.list];
    if (this.parts.firstChild !== order[0]) fill(this.parts, order);
    this.showContinuation(job, job !== before);
    this.showNotes(job.summary);
    setText(this.json, `Download JSON${job.results.length < job.ranked ? ` of the highest ${count(job.results.length)}` : ""}`);
    this.downloads.hidden = !job.results.length;
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  }

  showStatus(job) {
    const { summary, activity, results } = job;
    setText(this.question, summary.question);
    setText(this.state, summary.label);
    this.state.className = `state ${summary.guaranteed ? "guaranteed" : job.state}`;
    const stored = results[0]?.cache_hits ? `, ${counted(results[0].cache_hits, "answer")} from the database` : "";
    const spent = job.requests || stored ? counted(job.requests, "request") + stored : "";
    setText(this.activity, activity?.line.replace(`${summary.label}: `, "") || spent);
    setText(this.aim, activity?.aim ?? "");
    setText(this.settled, activity?.notice ?? "");
    setText(this.error, job.error ?? "");
    this.cancel.hidden = !isUnfinished(job);
  }

  describe(job, result) {
    const { headline, score, followers, guarantee, outlook } = job.summary.descriptions[job.results.indexOf(result)];
    const line = (id, text) => text && el("p", { id }, text);
    // A target is a name from outside, and may be that of a property which every object has.
    const points = (histories) => (Object.hasOwn(histories, result.target) ? histories[result.target] : []);
    const charted = result.status !== "exact" && (result.likely_low !== null || guarantee);
    const share = (100 * Math.min(result.fetched / result.nodes, 1)).toLocaleString("en", { maximumSignificantDigits: 2 });
    return [
      el("h2", { id: "headline" }, headline),
      [line("score", score), line("followers", followers), line("guarantee", guarantee), line("outlook", outlook)],
      charted && chart(result, points(job.history), points(job.likely_history), !job.summary.voided, this.width),
      charted && result.nodes && result.population &&
        el("p", { class: "soft small" }, `The network is ${result.population}. The run read lists of ${share}% of them.`),
      result.contributors.length > 0 && contributorsTable(result),
    ];
  }

  showRanking(job, chosen) {
    const { ranking } = job.summary;
    const rows = job.results.slice(0, this.rows);
    const choose = (result) => {
      this.redraw({ chosen: result.target });
      this.account.scrollIntoView({ block: "nearest" });
    };
    const rest = isUnfinished(job) ? "" : " The CSV has them all.";
    fill(this.ranking, ranking && [
      rankingTable(ranking, rows, chosen, choose, this.width),
      rows.length < job.ranked &&
        el("p", { id: "shown", class: "soft small" }, `These are the highest ${count(rows.length)} of ${count(job.ranked)}.${rest}`),
    ]);
    this.moreRows.hidden = rows.length === job.results.length;
  }

  showContinuation(job, changed) {
    const { going_on: reasons, guaranteed } = job.summary;
    this.offer.hidden = !this.actions.extend;
    this.continuation.hidden = isUnfinished(job) || guaranteed || (this.offer.hidden && !reasons.length);
    setText(this.reason, job.state === "failed" ? "" : reasons.join(" "));
    setText(this.extend, job.state === "failed" ? "Try again" : "Go on");
    if (changed && !this.offer.hidden) {
      // Ranges narrow slowly, so the offer is to triple the budget.
      const most = this.actions.mostRequests(job) ?? Infinity;
      this.more.value = Math.min(Math.max(2 * (job.planned_budget ?? job.requests), LEAST_CONTINUATION), most);
      const stopped = job.results.filter(({ status }) => status === "budget" || status === "interrupted");
      const affordable = stopped.every((result) => (result.requests_to_guarantee ?? Infinity) <= most);
      this.prove.hidden = !stopped.length || !affordable || Boolean(job.top) || job.summary.voided;
    }
  }

  showNotes({ notices, assumptions }) {
    fill(this.notices, listItems(notices));
    const [title, list] = this.assumptions.children;
    this.assumptions.hidden = !assumptions.length;
    setText(title, `Standing assumptions (${assumptions.length})`);
    fill(list, listItems(assumptions));
  }
}
