"use strict";
// The service's page: the form, the list of runs, and following one job. The job is in the address.

const byId = (id) => document.getElementById(id);
const RETRY_MS = 2000;
let sources = [];
let view;
let following;

class Refusal extends Error {}

async function call(path, { method = "GET", body, signal } = {}) {
  const token = sessionStorage.getItem("token");
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`v1/${path}`, { method, headers, signal, body: JSON.stringify(body) });
  byId("sign-in").hidden = response.status !== 401;
  if (!response.ok) throw new Refusal((await response.json()).detail);
  return response;
}

function complain(error) {
  byId("problem").hidden = !error;
  byId("problem").textContent = error instanceof Refusal ? error.message : "The service cannot be reached.";
}

const reporting = (action) => async (...args) => {
  try {
    complain(null);
    return await action(...args);
  } catch (error) {
    complain(error);
  }
};

const budget = () => (byId("budget").value ? Number(byId("budget").value) : null);
const chosenSource = () => sources.find((source) => source.name === byId("source").value);

function showSource() {
  const source = chosenSource();
  byId("budget").placeholder = source.budget === null ? "no limit" : count(source.budget);
  byId("examples").hidden = !source.examples.length;
  const quota = source.daily_quota === null ? "" : ` of ${count(source.daily_quota)}`;
  byId("quota").textContent = `${count(source.used_today)}${quota} requests used today on this source.`;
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
    el("a", { href: `#${job.id}` }, job.targets.slice(0, 4).join(", ") + (job.targets.length > 4 ? ", …" : "")),
    el("small", {}, `${job.state} · ${job.source} · ${new Date(job.created).toLocaleString()}`),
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
      if (!signal.aborted) complain(error);
      if (error instanceof Refusal) return;
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

const actions = {
  csv: async (job) => (await call(`estimates/${job.id}/results.csv`)).text(),
  cancel: reporting((job) => call(`estimates/${job.id}`, { method: "DELETE" })),
  extend: reporting(async (job) => {
    await call(`estimates/${job.id}/continue`, { method: "POST", body: { budget: budget() } });
    follow();
  }),
};

const submit = reporting(async (event) => {
  event.preventDefault();
  const body = {
    source: byId("source").value,
    targets: byId("targets").value.split(/[\n,]/).map((target) => target.trim()).filter(Boolean),
    measure: byId("measure").value,
    epsilon: byId("precision").value / 100,
    budget: budget(),
  };
  location.hash = (await (await call("estimates", { method: "POST", body })).json()).id;
  byId("view").scrollIntoView({ block: "nearest" });
});

const start = reporting(async () => {
  await refresh();
  follow();
});

byId("ask").onsubmit = submit;
byId("source").onchange = showSource;
byId("examples").onclick = () => (byId("targets").value = chosenSource().examples.join(", "));
byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  start();
};
addEventListener("hashchange", follow);
setInterval(() => view?.job.state === "running" && refreshSources().catch(complain), RETRY_MS);
start();
