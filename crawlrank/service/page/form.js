"use strict";
// The form in which a question is asked.

const SAME_CLICK_MS = 2000; // the same question within this time is one that was sent twice

const namesIn = (id) => byId(id).value.split(/[\n,]/).map((name) => name.trim()).filter(Boolean);
const isInUse = (id) => !byId(id).matches(":disabled");

class QuestionForm {
  // `onSubmitted(id)` is told of each new job.
  constructor(onSubmitted) {
    this.onSubmitted = onSubmitted;
    this.sources = [];
    this.job = null; // the id of the job whose question it holds
    this.isEdited = false; // since then
    this.uploads = new Uploads((file, fields) => ask("lists", { method: "POST", query: { source: byId("source").value, ...fields }, body: file }));
    byId("ask").onsubmit = (event) => {
      event.preventDefault();
      attempt(byId("submit"), () => this.submit());
    };
    byId("ask").oninput = () => (this.isEdited = true);
    byId("kind").onchange = byId("whom").onchange = () => this.showFields();
    byId("source").onchange = () => {
      this.showFields();
      this.uploads.read();
    };
    // A browser cannot point at a wrong field that is folded away.
    byId("settings").addEventListener("invalid", () => (byId("settings").open = true), true);
    byId("examples").onclick = () => (byId("targets").value = this.source.examples.join(", "));
    this.showFields();
  }

  sourceNamed(name) {
    return this.sources.find((source) => source.name === name);
  }

  get source() {
    return this.sourceNamed(byId("source").value);
  }

  async refreshSources() {
    ({ sources: this.sources } = await ask("sources"));
    if (!byId("source").options.length) byId("source").append(...this.sources.map(({ name }) => el("option", { value: name }, name)));
    this.showFields();
  }

  // A fieldset names the choices that it serves. One that is disabled is neither checked nor sent.
  showFields() {
    const { source } = this;
    // Only the method auto makes an estimate that can settle.
    const chosen = { kind: byId("kind").value, whom: byId("whom").value, method: source?.method ?? "auto" };
    for (const fields of byId("ask").querySelectorAll("fieldset")) {
      fields.hidden = fields.disabled = Object.entries(fields.dataset).some(([choice, served]) => !served.split(" ").includes(chosen[choice]));
    }
    if (!source) return;
    byId("examples").hidden = !source.examples.length;
    const quota = source.daily_quota === null ? "" : ` of ${count(source.daily_quota)}`;
    const most = source.budget === null ? "" : ` A job may send up to ${count(source.budget)}.`;
    const outlook = quotaLeft(source) > 0 ? most : " It can send more after midnight UTC.";
    setText(byId("quota"), `This source has used ${count(source.used_today)}${quota} requests today.${outlook}`);
  }

  async subject() {
    if (isInUse("top")) return { top: byId("top").valueAsNumber };
    const list = isInUse("file") && (await this.uploads.list());
    if (list) return { targets: list.targets, table: list.table };
    const names = isInUse("owner") ? byId("owner").value.trim() : namesIn("targets");
    if (!names.length) throw new Refusal("Name an account first.");
    return { [byId("whom").value]: names };
  }

  async question() {
    const given = (id) => isInUse(id) && byId(id).value;
    return {
      source: byId("source").value,
      ...(await this.subject()),
      ...(given("best") && { best: byId("best").valueAsNumber }),
      community: byId("kind").value === "community",
      measure: given("measure") || "pagerank",
      ...(isInUse("starts") ? namesIn("starts").length && { starts: namesIn("starts") } : { starts: [] }),
      ...(byId("skip-missing").checked && { skip_missing: true }),
      ...(given("precision") && { epsilon: byId("precision").value / 100 }),
      ...(given("budget") && { budget: byId("budget").valueAsNumber }),
      ...(given("seconds") && { time_limit: `${byId("seconds").valueAsNumber}s` }),
      quick: isInUse("quick") && byId("quick").checked,
    };
  }

  // `more` has settings for which there is no field.
  async submit(more = {}) {
    const body = { ...more, ...(await this.question()) };
    const sent = { text: JSON.stringify(body), at: Date.now() };
    if (sent.text === this.sent?.text && sent.at - this.sent.at < SAME_CLICK_MS) return;
    const { id } = await ask("estimates", { method: "POST", body });
    Object.assign(this, { sent, job: id, isEdited: false });
    this.onSubmitted(id);
  }

  // Take over a job's question, so that it can be corrected.
  async load(id) {
    const { source, targets, table, top, community, skip_missing: skips, settings } = await ask(`estimates/${id}`);
    const whom = ["followers_of", "follows_of"].find((key) => settings[key]) ?? "targets";
    const values = {
      source: this.sourceNamed(source) ? source : byId("source").value,
      kind: top ? "top" : community ? "community" : settings.best ? "best" : "scores",
      whom,
      targets: table ? "" : targets.join(", "),
      owner: settings[whom] ?? "",
      top: top ?? byId("top").value,
      best: settings.best ?? byId("best").value,
      measure: settings.measure,
      starts: settings.starts.join(", "),
      budget: settings.budget ?? "",
      seconds: settings.time_limit?.match(/^([\d.]+)s$/)?.[1] ?? "",
      precision: Number((100 * settings.epsilon).toPrecision(6)),
    };
    for (const [field, value] of Object.entries(values)) byId(field).value = value;
    byId("skip-missing").checked = skips;
    byId("quick").checked = settings.quick;
    this.uploads.hold(table && { table, targets, notices: [] });
    Object.assign(this, { job: id, isEdited: false });
    this.showFields();
  }
}
