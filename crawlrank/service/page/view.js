"use strict";
// Draws one job, for the service's page and for reports. The sentences come in its `summary`.

const LEAST_CONTINUATION = 1000; // requests
const FORMAT_NAMES = { xlsx: "Spreadsheet", html: "Report", csv: "CSV", json: "JSON", gexf: "GEXF, for Gephi", graphml: "GraphML" };

const isUnfinished = (job) => job.state === "queued" || job.state === "running";
const hasRows = (job) => job.ranked > 0 || job.accounts.length > 0 || Boolean(job.summary.suggested);
// It failed before it had any result, so it is the question that may need to change.
const isStuck = (job) => job.ended === "failed" && !hasRows(job);

class JobView {
  // `actions` has formats(job) and file(job, format). On a live page it has all that app.js gives.
  // Whatever a user can operate is made once, so that a redraw cannot undo it.
  constructor(root, actions) {
    Object.assign(this, { root, actions });
    this.question = el("h2", { id: "question", tabindex: -1 });
    this.setting = el("p", { id: "setting", class: "soft small" });
    this.state = el("span", { id: "state", role: "status", tabindex: -1 });
    this.activity = el("span", { id: "activity", class: "soft" });
    this.cancel = this.control("cancel", "Stop here", () => actions.cancel(this.job), "quiet");
    this.aim = el("p", { id: "aim", class: "soft" });
    this.settled = el("p", { id: "settled", role: "status" });
    this.error = el("p", { id: "error", class: "problem", role: "alert" });
    this.retry = el("button", { id: "retry", type: "button", onclick: () => attempt(this.retry, () => actions.retry(this.job)) });
    this.retryHint = el("p", { class: "soft small" }, "You can correct the question in the form first.");
    this.stuck = el("div", {}, el("div", { class: "actions" }, this.retry), this.retryHint);
    this.find = searchBox("find", "Find an account in this list", (find) => ({ find, page: 1, account: "" }));
    for (const part of ["above", "overview", "tableTitle", "table", "suggested", "below", "crawl"]) this[part] = el("div");
    this.account = el("div", { id: "account" });
    this.notices = el("ul", { id: "notices" });
    this.downloads = el("div", { id: "downloads", class: "actions", role: "group", "aria-label": "Downloads" });
    this.details = el("details", { id: "details" }, el("summary", {}, "Details of the crawl and its guarantee"), this.crawl);
    this.methods = el("section", { id: "methods" });
    this.makeContinuation();
    this.none = el("div", { id: "no-job", role: "status" });
    this.all = el(
      "div",
      {},
      [this.question, this.setting, el("div", { class: "status actions" }, el("p", {}, this.state, " ", this.activity), this.cancel)],
      [this.settled, this.aim, this.error, this.stuck, this.above],
      [this.overview, this.tableTitle, this.find, this.table, this.suggested, this.account],
      [this.notices, el("div", {}, this.downloads), this.below, this.details, this.methods],
    );
    fill(root, this.none, this.all);
    // A redraw between the press and the release of a link would lose the click, so it waits.
    root.onpointerdown = (event) => (this.pressed = event.button === 0);
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => setTimeout(() => this.release()));
    addEventListener("resize", () => this.job && this.width !== this.measure() && this.show(this.job));
  }

  // A button that changes the job's state, and so is about to vanish. The status takes the focus.
  control(id, label, action, kind = "") {
    const onclick = (event) => {
      event.preventDefault();
      if (button.type === "submit" && !button.form.reportValidity()) return;
      attempt(button, async () => {
        await action();
        this.state.focus();
      });
    };
    const button = el("button", { id, type: id === "extend" ? "submit" : "button", class: kind, onclick }, label);
    return button;
  }

  makeContinuation() {
    this.reason = el("p", { id: "going-on" });
    this.more = el("input", { id: "more", type: "number", min: 1, step: 1, required: "" });
    this.extend = this.control("extend", "Go on", () => this.actions.extend(this.job, this.more.valueAsNumber));
    this.prove = this.control("prove", "Go on to the guarantee", () => this.actions.extend(this.job));
    this.offer = el("div", { class: "actions" }, el("label", {}, "More requests", this.more), this.extend, this.prove);
    this.continuation = el("form", { id: "continuation" }, this.reason, this.offer);
  }

  measure() {
    return Math.max(this.all.clientWidth, 260);
  }

  release() {
    const { waiting } = this;
    Object.assign(this, { pressed: false, waiting: null });
    if (waiting) this.show(waiting);
  }

  // A message in place of a job. Without one, the view is not there at all.
  showNone(message) {
    Object.assign(this, { job: null, waiting: null, shownAt: null });
    document.title = "crawlrank";
    this.root.hidden = !message;
    this.all.hidden = true;
    this.none.hidden = false;
    setText(this.none, message);
  }

  show(job) {
    if (this.pressed) {
      this.waiting = job;
      return;
    }
    const before = this.job;
    this.job = job;
    this.root.hidden = this.all.hidden = false;
    this.none.hidden = true;
    this.width = this.measure();
    document.title = `${job.summary.question} - crawlrank`;
    if (job.id !== before?.id || job.state !== before.state) this.showActions(job);
    const [page, focused] = [new TablePage(job), document.activeElement];
    keepingFocus(() => {
      this.showStatus(job);
      this.showTable(job, page);
      fill(this.account, page.result && this.describe(job, page));
      this.showOffer();
      this.showNotes(job, page);
    });
    // A button may vanish under the focus, as "Stop here" does when the job ends by itself.
    if (this.root.contains(focused) && !focused.offsetParent) this.state.focus({ preventScroll: true });
    this.follow(page);
  }

  // Bring into sight what the address has come to name.
  follow(page) {
    const [before, now] = [this.shownAt, (this.shownAt = address())];
    const reveal = (heading, block) => {
      heading.focus({ preventScroll: true });
      heading.scrollIntoView({ block });
    };
    if (now.account && now.account !== before?.account && page.isChosen) reveal(byId("headline"), "start");
    else if (now.job !== before?.job) reveal(this.question, "nearest");
    else if (now.page !== before.page && now.find === before.find) this.tableTitle.scrollIntoView({ block: "nearest" });
  }

  showStatus(job) {
    const { summary, activity, results } = job;
    fill(this.question, breakable(summary.question));
    fill(this.setting, breakable(summary.setting));
    setText(this.state, summary.label);
    this.state.className = `state ${summary.guaranteed ? "guaranteed" : job.ended === "failed" ? "failed" : summary.cut_short ? "cut-short" : ""}`;
    const stored = results[0]?.cache_hits ? `, ${counted(results[0].cache_hits, "answer")} from the database` : "";
    const spent = job.requests || stored ? counted(job.requests, "request") + stored : "";
    setText(this.activity, activity?.line.replace(`${summary.label}: `, "") || spent);
    setText(this.aim, activity?.aim ?? "");
    setText(this.settled, activity?.notice ?? "");
    setText(this.error, summary.problem);
    this.cancel.hidden = !isUnfinished(job);
  }

  showTable(job, page) {
    const { ranking, suggested, comparison, matches } = job.summary;
    const { find, account } = address();
    this.find.hidden = !this.actions.extend || (matches <= PAGE_ROWS && !find);
    if (this.find.value.trim() !== find.trim() && !this.find.isTyping) this.find.value = find;
    // While the user types, the box must not move.
    if (!this.find.isTyping) fill(this.overview, comparison && !page.offset && !find && figureOf(comparison, job));
    if (ranking || !find) fill(this.tableTitle, ranking && el("h3", { id: "ranking-title" }, breakable(ranking.title)));
    const remark = (words) => el("p", { id: "not-found", class: "soft", role: "status" }, words);
    fill(
      this.table,
      find && !matches && remark("No account in this list has that in its name."),
      account && !page.isChosen && !isUnfinished(job) && remark(`This job has no account called ${account}.`),
      ranking && rankingTable(job, page, this.width),
    );
    fill(this.suggested, suggested && suggestedTable(job));
  }

  describe(job, { result, at }) {
    const { headline, score, followers, earlier, guarantee, outlook } = job.summary.descriptions[at];
    const line = (id, text) => text && el("p", { id }, text);
    const link = profileLink(job, result, `Open the profile on ${job.provenance?.network}`);
    return [
      el("h3", { id: "headline", tabindex: -1 }, breakable(headline)),
      [line("score", score), line("followers", followers), line("earlier-result", earlier)],
      link && el("p", { id: "profile", class: "small" }, link),
      job.summary.pictures[at].map((picture) => figureOf(picture, job, headline)),
      job.summary.contributors[at].length > 0 && contributorsTable(job, job.summary.contributors[at], result),
      [line("guarantee", guarantee), line("outlook", outlook)],
    ];
  }

  // What can be done with a job changes only with its state.
  showActions(job) {
    for (const old of this.root.querySelectorAll(".refusal")) old.remove();
    const saving = (format) => {
      const save = async () => download(`${this.job.summary.file_name}.${format}`, await this.actions.file(this.job, format));
      const button = el("button", { id: format, type: "button", class: "quiet", onclick: () => attempt(button, save) }, FORMAT_NAMES[format]);
      return button;
    };
    const isReady = hasRows(job) && !isUnfinished(job);
    keepingFocus(() => fill(this.downloads, isReady && [el("span", { class: "soft" }, "Download:"), this.actions.formats(job).map(saving)]));
    // Ranges narrow slowly, so the offer is to triple the budget.
    const offer = Math.max(2 * (job.planned_budget ?? job.requests), LEAST_CONTINUATION);
    this.more.value = Math.min(offer, this.actions.mostRequests?.(job) ?? Infinity);
  }

  // Why the job ended, and whether it can go on now. One that was cut short says so at the top.
  showOffer() {
    const { job, actions } = this;
    const { going_on: reasons, guaranteed, cut_short: isCutShort, voided } = job.summary;
    const left = actions.quotaLeft?.(job) ?? Infinity;
    const today = left <= 0 ? "Today's quota is used up, so the job can go on after midnight UTC."
      : job.ended === "quota" && left < Infinity && `Today's quota has ${counted(left, "request")} left, so the job can go on.`;
    setText(this.reason, [...reasons, today].filter(Boolean).join(" "));
    this.offer.hidden = !actions.extend || left <= 0;
    this.continuation.hidden = isUnfinished(job) || guaranteed || isStuck(job) || (this.offer.hidden && !this.reason.textContent);
    const place = isCutShort ? this.above : this.below;
    if (this.continuation.parentNode !== place) place.append(this.continuation);
    const stopped = job.results.filter(({ status }) => status === "budget" || status === "interrupted");
    const isAffordable = stopped.every((result) => (result.requests_to_guarantee ?? Infinity) <= actions.mostRequests?.(job));
    this.prove.hidden = !stopped.length || !isAffordable || Boolean(job.top || job.settings.best) || voided;
    this.stuck.hidden = !isStuck(job);
    this.retryHint.hidden = !actions.isInForm?.(job);
    setText(this.retry, this.retryHint.hidden ? "Put this question in the form" : "Try again");
  }

  describeCrawl(job, { result, at }) {
    // A target is a name from outside, and may be that of a property which every object has.
    const points = (histories) => (Object.hasOwn(histories, result.target) ? histories[result.target] : []);
    const { guarantee, headline } = job.summary.descriptions[at];
    if (result.status === "exact" || (result.likely_low === null && !guarantee)) return null;
    const picture = chart(result, points(job.history), points(job.likely_history), !job.summary.voided, this.width);
    return [picture && figureOf(picture, job, headline), job.summary.facts.length > 0 && el("p", { id: "facts" }, job.summary.facts.join(" "))];
  }

  showNotes(job, page) {
    const { notices, assumptions, methods } = job.summary;
    fill(this.notices, listItems(notices));
    fill(
      this.crawl,
      page.result && this.describeCrawl(job, page),
      assumptions.length > 0 && [el("h3", {}, "What a guarantee assumes"), el("ul", { id: "assumptions" }, listItems(assumptions))],
    );
    this.details.hidden = !this.crawl.firstChild;
    fill(this.methods, methods && [el("h3", {}, "Methods"), el("p", { class: "small" }, methods)]);
  }
}
