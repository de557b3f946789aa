"use strict";
// The service's page: the form, the list of jobs, and following one job. The job is in the address.

const RETRY_MS = 2000;
const WIDE_PAGE = 896; // pixels; on a narrower page the result is below the form
let sources = [];
let view;
let following;

class Refusal extends Error {}
class TokenNeeded extends Refusal {}

function askForToken(wrong) {
  byId("sign-in").hidden = false;
  byId("wrong-token").hidden = !wrong;
  byId("token").select();
  throw new TokenNeeded();
}

async function call(path, { method = "GET", body, signal } = {}) {
  const token = sessionStorage.getItem("token");
  // A browser refuses to send a header that holds anything else.
  if (token && !/^[ -~]+$/.test(token)) askForToken(true);
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const isFile = body instanceof Blob;
  if (isFile) headers["Content-Type"] = "application/octet-stream";
  const response = await fetch(`v1/${path}`, { method, headers, signal, body: isFile ? body : JSON.stringify(body) });
  if (response.status === 401) askForToken(Boolean(token));
  byId("sign-in").hidden = true;
  if (!response.ok) throw new Refusal((await response.json()).detail);
  return response;
}

function showProblem(error) {
  byId("problem").hidden = !error || error instanceof TokenNeeded;
  if (error instanceof Refusal) byId("problem").scrollIntoView({ block: "nearest" });
  byId("problem").textContent = error instanceof Refusal ? error.message : "The service cannot be reached.";
}

const reporting = (action) => async (...args) => {
  try {
    showProblem(null);
    return await action(...args);
  } catch (error) {
    showProblem(error);
  }
};

const sourceNamed = (name) => sources.find((source) => source.name === name);
const chosenSource = () => sourceNamed(byId("source").value);
const namesIn = (id) => byId(id).value.split(/[\n,]/).map((name) => name.trim()).filter(Boolean);

// Each question has one field of its own. A disabled field is left out of the form's checks.
function showQuestion() {
  for (const field of document.querySelectorAll("[data-for]")) {
    field.hidden = field.disabled = !field.dataset.for.split(" ").includes(byId("kind").value);
  }
}

function showSource() {
  const source = chosenSource();
  byId("examples").hidden = !source.examples.length;
  // Only the method auto makes an estimate that can settle.
  byId("quick").disabled = source.method !== "auto";
  byId("quick").parentElement.hidden = byId("quick-hint").hidden = byId("quick").disabled;
  const quota = source.daily_quota === null ? "" : ` of ${count(source.daily_quota)}`;
  const most = source.budget === null ? "" : ` A job may send up to ${count(source.budget)}.`;
  byId("quota").textContent = `This source has used ${count(source.used_today)}${quota} requests today.${most}`;
}

async function refreshSources() {
  ({ sources } = await (await call("sources")).json());
  if (!byId("source").options.length) byId("source").append(...sources.map(({ name }) => el("option", { value: name }, name)));
  showSource();
}

async function refresh() {
  await refreshSources();
  const { estimates } = await (await call("estimates?limit=20")).json();
  const items = estimates.map((job) => el(
    "li",
    {},
    el("a", { href: `#${job.id}` }, job.summary.question),
    el("small", {}, `${job.summary.label} · ${job.source} · ${new Date(job.created).toLocaleString()}`),
  ));
  byId("earlier").replaceChildren(...(items.length ? items : [el("li", { class: "soft" }, "None yet.")]));
}

// EventSource cannot send a token, so the stream is read by hand.
async function* jobEvents(id, signal) {
  const response = await call(`estimates/${encodeURIComponent(id)}/events`, { signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let pending = "", part; !(part = await reader.read()).done; ) {
    const events = (pending + part.value).split("\n\n");
    pending = events.pop();
    for (const event of events) yield JSON.parse(event.slice(event.indexOf("data: ") + 6));
  }
}

async function follow() {
  following?.abort();
  const { signal } = (following = new AbortController());
  const id = location.hash.slice(1);
  while (id && !signal.aborted) {
    try {
      let state;
      for await (const job of jobEvents(id, signal)) {
        view ??= new JobView(byId("view"), actions);
        view.show(job);
        if (state !== job.state) reporting(refresh)();
        state = job.state;
      }
      if (state !== "queued" && state !== "running") return;
    } catch (error) {
      if (!signal.aborted) showProblem(error);
      if (error instanceof Refusal) return;
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

const uploads = new Uploads(async (file, fields) => {
  const query = new URLSearchParams({ source: byId("source").value, ...fields });
  return (await call(`lists?${query}`, { method: "POST", body: file })).json();
});

const actions = {
  csv: reporting(async (job) => (await call(`estimates/${job.id}/results.csv`)).text()),
  xlsx: reporting(async (job) => (await call(`estimates/${job.id}/results.xlsx`)).blob()),
  mostRequests: (job) => sourceNamed(job.source)?.budget,
  cancel: reporting((job) => call(`estimates/${job.id}`, { method: "DELETE" })),
  extend: reporting(async (job, budget) => {
    await call(`estimates/${job.id}/continue`, { method: "POST", body: { budget } });
    follow();
  }),
};

async function submission() {
  const kind = byId("kind").value;
  const owner = byId("owner").value.trim();
  const subject = { targets: namesIn("targets"), top: Number(byId("top").value) }[kind] ?? owner;
  const starts = namesIn("starts");
  const list = kind === "targets" && (await uploads.list());
  return {
    source: byId("source").value,
    [kind]: subject,
    ...(list && { targets: list.targets, table: list.table }),
    ...(starts.length && { starts }),
    ...(byId("skip-missing").checked && { skip_missing: true }),
    measure: byId("measure").value,
    epsilon: byId("precision").value / 100,
    quick: byId("quick").checked && !byId("quick").disabled,
    ...(byId("budget").value && { budget: Number(byId("budget").value) }),
  };
}

const submit = reporting(async (event) => {
  event.preventDefault();
  const body = await submission();
  location.hash = (await (await call("estimates", { method: "POST", body })).json()).id;
  byId("view").scrollIntoView({ block: innerWidth < WIDE_PAGE ? "start" : "nearest" });
});

const start = reporting(async () => {
  await refresh();
  follow();
});

byId("ask").onsubmit = submit;
byId("kind").onchange = showQuestion;
byId("source").onchange = () => {
  showSource();
  uploads.read();
};
// A browser cannot point at a wrong field that is folded away.
byId("settings").addEventListener("invalid", () => (byId("settings").open = true), true);
byId("examples").onclick = () => (byId("targets").value = chosenSource().examples.join(", "));
byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  start();
};
addEventListener("hashchange", follow);
setInterval(() => view?.job.state === "running" && refreshSources().catch(showProblem), RETRY_MS);
showQuestion();
start();
