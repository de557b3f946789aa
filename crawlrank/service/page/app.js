"use strict";
// The service's page. It shows what the address names, and keeps that up to date.

const RUNNING_MS = 400; // between two looks at a job that is under way
const IDLE_MS = 2000; // and at anything else, which a colleague may change at any time
const FILES = { xlsx: "results.xlsx", csv: "results.csv", json: "results.json", html: "report.html", gexf: "community.gexf", graphml: "community.graphml" };

const quotaLeft = (source) => (source?.daily_quota ?? Infinity) - (source?.used_today ?? 0);

const form = new QuestionForm((job) => (location.hash = addressWith({ job, jobs: "", "jobs-page": 1 })));
const jobs = new JobList(byId("past"));
let watching;

async function change(job, path, request) {
  await call(`estimates/${job.id}${path}`, request);
  watch();
}

const view = new JobView(byId("view"), {
  formats: (job) => ["xlsx", "html", "csv", "json", ...(job.community ? ["gexf", "graphml"] : [])],
  file: async (job, format) => (await call(`estimates/${job.id}/${FILES[format]}`)).blob(),
  cancel: (job) => change(job, "", { method: "DELETE" }),
  extend: (job, budget) => change(job, "/continue", { method: "POST", body: { budget } }),
  mostRequests: (job) => form.sourceNamed(job.source)?.budget ?? Infinity,
  quotaLeft: (job) => quotaLeft(form.sourceNamed(job.source)),
  isInForm: (job) => form.job === job.id,
  async retry(job) {
    const { alpha, time, method, delta, seed } = job.settings;
    if (form.job !== job.id) {
      await form.load(job.id);
      byId("kind").focus();
      view.showOffer();
    } else if (byId("ask").reportValidity()) {
      await form.submit({ alpha, time, delta, seed, ...(byId("source").value === job.source && { method }) });
    }
  },
});

async function refreshAround() {
  await Promise.all([form.refreshSources(), jobs.refresh()]);
  if (view.job) view.showOffer();
}

// A tab that is out of sight asks for nothing.
async function pause(milliseconds) {
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  if (document.hidden) await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
}

// The job with the page of its table that the address names. It is null if `shown` still holds.
async function newer(shown, signal) {
  const { job, account, page, find } = address();
  const id = encodeURIComponent(job).replaceAll(".", "_"); // or ".." would be part of the path
  if (shown && !isUnfinished(shown)) {
    const { state, updated } = await ask(`entries/${id}`, { signal });
    if (state === shown.state && updated === (shown.updated || shown.created)) return null;
  }
  return ask(`estimates/${id}`, { signal, query: { account, search: find, limit: PAGE_ROWS, offset: (page - 1) * PAGE_ROWS } });
}

async function watch() {
  watching?.abort();
  const { signal } = (watching = new AbortController());
  const id = address().job;
  if (id !== view.job?.id) view.showNone(id && "Opening the job.");
  byId("welcome").hidden = Boolean(id);
  byId("new").hidden = !id;
  byId("new").href = addressWith({ job: "" });
  for (let shown, due = 0; !signal.aborted; await pause(shown && isUnfinished(shown) ? RUNNING_MS : IDLE_MS)) {
    let job;
    try {
      // What is said of a job that has just ended depends on the quota, so that is read after it.
      job = id && (await newer(shown, signal));
      if (Date.now() >= due || (job && job.state !== shown?.state)) {
        await refreshAround();
        due = Date.now() + IDLE_MS;
      }
      if (job && isStuck(job) && !form.isEdited && form.job !== id && !signal.aborted) await form.load(id);
      byId("offline").hidden = true;
    } catch (error) {
      if (signal.aborted) return;
      byId("offline").hidden = error instanceof Refusal;
      if (error instanceof Refusal && !(error instanceof TokenNeeded) && id) {
        view.showNone(error.message);
        shown = null;
        refreshAround().catch(() => {});
      }
      continue;
    }
    if (job && !signal.aborted) view.show((shown = job));
  }
}

byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  watch();
};
addEventListener("hashchange", watch);
watch();
