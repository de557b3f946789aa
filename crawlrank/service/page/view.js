"use strict";
// Draws one job, for the service's page and for reports. The sentences come in its `summary`.

const FIRST_ROWS = 20;
const MORE_ROWS = 100;
const LEAST_CONTINUATION = 1000; // requests

const isUnfinished = (job) => job.state === "queued" || job.state === "running";

class JobView {
  // `actions` has csv(job). On a live page it also has xlsx(job), cancel(job),
  // extend(job, requests) and mostRequests(job). Without `requests`, extend allows as many as the
  // source does.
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
    this.notices = el("ul", { id: "notices" });
    this.crawl = el("div");
    this.details = el("details", { id: "details" }, el("summary", {}, "Details of the crawl and its guarantee"), this.crawl);
    this.methods = el("section", { id: "methods" });
    this.moreRows = button("more-rows", "Show more", () => this.redraw({ rows: this.rows + MORE_ROWS }));
    this.list = el("div", {}, this.ranking, this.moreRows);
    this.parts = el("div", {}, this.list, this.account);
    this.cancel = button("cancel", "Stop here", () => actions.cancel(this.job));
    this.json = button("json", "", () => download("crawlrank.json", "application/json", JSON.stringify(this.job.results, null, 2)));
    const saving = (format, label) => button(format, label, async () => {
      const content = await actions[format](this.job);
      if (content) download(`crawlrank.${format}`, content.type ?? "text/csv", content);
    });
    this.xlsx = saving("xlsx", "Download spreadsheet");
    this.downloads = el("div", { class: "actions" }, this.xlsx, saving("csv", "CSV"), this.json);
    this.makeContinuation();
    // A redraw between the press and the release of a button would lose the click, so it waits.
    root.onpointerdown = (event) => (this.pressed = event.button === 0);
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => setTimeout(() => this.release()));
    fill(
      root,
      this.question,
      el("div", { class: "status" }, el("p", {}, this.state, " ", this.activity), this.cancel),
      [this.settled, this.aim, this.error, this.parts, this.notices, this.downloads, this.continuation, this.details, this.methods],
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
    this.waiting ??= this.job;
    Object.assign(this, changes).release();
  }

  release() {
    const { waiting } = this;
    Object.assign(this, { pressed: false, waiting: null });
    if (waiting) this.show(waiting);
  }

  show(job) {
    if (this.pressed) {
      this.waiting = job;
      return;
    }
    const before = this.job;
    if (job.id !== before?.id) Object.assign(this, { chosen: null, rows: FIRST_ROWS });
    this.job = job;
    this.width = this.measure();
    const focused = document.activeElement?.id;
    const chosen = job.results.find((result) => result.target === this.chosen) ?? job.results[0];
    this.showStatus(job);
    fill(this.account, chosen && this.describe(job, chosen));
    this.showRanking(job, chosen);
    this.showContinuation(job, job !== before);
    this.showNotes(job, chosen);
    this.xlsx.hidden = !this.actions.xlsx || isUnfinished(job);
    setText(this.json, `JSON${job.results.length < job.ranked ? ` of the highest ${count(job.results.length)}` : ""}`);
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
    const at = job.results.indexOf(result);
    const { headline, score, followers, earlier, guarantee, outlook } = job.summary.descriptions[at];
    const line = (id, text) => text && el("p", { id }, text);
    const address = job.provenance?.profile_url;
    const link = profileLink(address, result, `Open the profile on ${job.provenance?.network}`);
    return [
      el("h2", { id: "headline" }, headline),
      [line("score", score), line("followers", followers), line("earlier-result", earlier)],
      link && el("p", { id: "profile", class: "small" }, link),
      job.summary.pictures[at].map((picture) => figureOf(picture)),
      job.summary.contributors[at].length > 0 && contributorsTable(job.summary.contributors[at], result, address),
      [line("guarantee", guarantee), line("outlook", outlook)],
    ];
  }

  describeCrawl(job, result) {
    // A target is a name from outside, and may be that of a property which every object has.
    const points = (histories) => (Object.hasOwn(histories, result.target) ? histories[result.target] : []);
    const { guarantee } = job.summary.descriptions[job.results.indexOf(result)];
    if (result.status === "exact" || (result.likely_low === null && !guarantee)) return null;
    return [
      chart(result, points(job.history), points(job.likely_history), !job.summary.voided, this.width),
      job.summary.facts.length > 0 && el("p", { id: "facts" }, job.summary.facts.join(" ")),
    ];
  }

  showRanking(job, chosen) {
    const { ranking, comparison } = job.summary;
    const rows = job.results.slice(0, this.rows);
    const choose = (result) => {
      this.redraw({ chosen: result.target });
      this.account.scrollIntoView({ block: "start" });
    };
    const rest = isUnfinished(job) ? "" : ` The ${this.actions.xlsx ? "spreadsheet" : "CSV"} has them all.`;
    fill(this.ranking, ranking && [
      comparison && figureOf(comparison),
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
      this.prove.hidden = !stopped.length || !affordable || Boolean(job.top || job.settings.best) || job.summary.voided;
    }
  }

  showNotes(job, chosen) {
    const { notices, assumptions, methods } = job.summary;
    fill(this.notices, listItems(notices));
    fill(
      this.crawl,
      chosen && this.describeCrawl(job, chosen),
      assumptions.length > 0 && [el("h3", {}, "What a guarantee assumes"), el("ul", { id: "assumptions" }, listItems(assumptions))],
    );
    this.details.hidden = !this.crawl.firstChild;
    fill(this.methods, methods && [el("h3", {}, "Methods"), el("p", { class: "small" }, methods)]);
  }
}
