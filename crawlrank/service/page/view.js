"use strict";
// Draws one job: used by the service's page and by reports. Names only ever become text nodes.

const SVG_TAGS = new Set(["svg", "path", "line", "text", "circle", "rect"]);
const MEASURES = { pagerank: "PageRank", "heat-kernel": "Heat kernel" };
const STATUSES = {
  converged: "The interval is as narrow as asked.",
  exact: "The whole network was read, so the score is exact.",
  budget: "The budget ran out first; the interval still holds.",
  interrupted: "Stopped early; the interval still holds.",
  "replay-exhausted": "The recording ends here; the interval still holds.",
  incomplete: "Some lists could not be read to the end; the interval allows for them.",
};

function el(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node[name] = value;
    else node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

const count = (value) => Math.round(value).toLocaleString("en");
const figure = (value) =>
  value >= 100 ? count(value) : value.toLocaleString("en", { maximumSignificantDigits: 3 });
const nameOf = (result) => result.handle ?? result.target;
const isKnown = (result) => result.nodes && (result.high < 1 || result.status === "exact");

function duration(seconds) {
  for (const [size, unit] of [[86400, "days"], [3600, "hours"], [60, "minutes"]]) {
    if (seconds >= 2 * size) return `${count(seconds / size)} ${unit}`;
  }
  return `${count(Math.max(seconds, 1))} s`;
}

function headline(result) {
  if (!isKnown(result)) return "too little is known yet";
  const [low, score, high] = [result.low, result.score, result.high].map((v) => figure(v * result.nodes));
  const between = result.status === "exact" ? "" : `, between ${low} and ${high}`;
  return `${score} times the average account${between}`;
}

// The interval against requests. The scale is logarithmic, since early intervals are very wide.
function chart(result, points, width) {
  const [height, left, bottom] = [240, 52, 36];
  const centre = Math.max(result.score, 1e-300);
  const least = Math.min(Math.max(result.low, centre / 30) / 1.5, centre / 5) * result.nodes;
  const most = Math.max(Math.min(result.high, centre * 30) * 1.5, centre * 10) * result.nodes;
  const last = Math.max(points.at(-1)[0], 1);
  const x = (spent) => left + ((width - left - 20) * spent) / last;
  const y = (multiple) =>
    8 + (height - bottom - 8) * Math.min(Math.max(Math.log(most / multiple) / Math.log(most / least), 0), 1);
  const trace = (column) => points.map((p) => `${x(p[0]).toFixed(1)},${y(p[column] * result.nodes).toFixed(1)}`);

  const marks = [];
  for (let power = 10 ** Math.floor(Math.log10(least)); power < most; power *= 10) {
    for (const level of [power, 2 * power, 5 * power].filter((v) => v > least && v < most)) {
      marks.push(
        el("line", { class: "grid", x1: left, x2: width - 20, y1: y(level), y2: y(level) }),
        el("text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, `${figure(level)}×`),
      );
    }
  }
  const step = Math.max(Number((last / (width < 500 ? 3 : 5)).toPrecision(1)), 1);
  for (let spent = 0; spent <= last; spent += step) {
    marks.push(el("text", { x: x(spent), y: height - bottom + 16, "text-anchor": "middle" }, count(spent)));
  }
  return el(
    "svg",
    { id: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `The interval as the crawl went on. Now: ${headline(result)}.` },
    marks,
    el("path", { class: "band", d: `M${[...trace(3), ...trace(1).reverse()].join("L")}Z` }),
    el("path", { class: "score", d: `M${trace(2).join("L")}` }),
    el("text", { x: (left + width) / 2, y: height - 2, "text-anchor": "middle" }, "requests, cached ones included"),
  );
}

function errorBar(result, results) {
  const least = Math.min(...results.map((r) => Math.max(r.low, r.score / 30, 1e-15)));
  const most = Math.max(...results.map((r) => r.high), 1.01 * least);
  const at = (value) => `${(100 * Math.log(Math.max(value, least) / least)) / Math.log(most / least)}%`;
  return el(
    "svg",
    { "aria-hidden": "true" },
    el("line", { class: "score", x1: at(result.low), x2: at(result.high), y1: 7, y2: 7 }),
    [result.low, result.high].map((end) => el("line", { class: "score", x1: at(end), x2: at(end), y1: 1, y2: 13 })),
    el("circle", { class: "dot", cx: at(result.score), cy: 7, r: 3 }),
  );
}

function table(id, titles, rows) {
  return el(
    "table",
    { id },
    el("thead", {}, el("tr", {}, titles.map((title) => el("th", { scope: "col" }, title)))),
    el("tbody", {}, rows.map((row) => el("tr", {}, row.map((cell) => el("td", {}, cell))))),
  );
}

function download(name, type, text) {
  const address = URL.createObjectURL(new Blob([text], { type }));
  el("a", { href: address, download: name }).click();
  URL.revokeObjectURL(address);
}

class JobView {
  // `actions` has csv(job), and on a live page cancel(job) and extend(job).
  // The buttons are made once, so that a redraw cannot swallow a click.
  constructor(root, actions) {
    const button = (id, label, onclick) => el("button", { id, class: "quiet", onclick }, label);
    this.actions = actions;
    this.state = el("span", { id: "state", role: "status" });
    this.top = el("div");
    this.activity = el("span", { id: "activity", class: "soft" });
    this.details = el("div");
    this.buttons = {
      cancel: button("cancel", "Stop here", () => actions.cancel(this.job)),
      extend: button("extend", "Continue with more budget", () => actions.extend(this.job)),
      csv: button("csv", "Download CSV", async () => download("crawlrank.csv", "text/csv", await actions.csv(this.job))),
      json: button("json", "Download JSON", () =>
        download("crawlrank.json", "application/json", JSON.stringify(this.job.results, null, 2))),
    };
    this.details.onpointerdown = (event) => event.target.closest("button")?.click();
    const actionBar = el("div", { class: "actions" }, Object.values(this.buttons));
    root.replaceChildren(this.top, el("p", {}, this.state, this.activity), this.details, actionBar);
    addEventListener("resize", () => this.job && this.show(this.job));
  }

  show(job) {
    this.job = job;
    const focused = document.activeElement?.id;
    const { results } = job;
    const chosen = results.find((result) => result.target === this.chosen) ?? results[0];
    const live = job.state === "queued" || job.state === "running";
    const unfinished = !results.length || results.some((r) => !["converged", "exact"].includes(r.status));

    this.top.replaceChildren(
      el("h2", { id: "headline" }, chosen ? `${nameOf(chosen)}: ${headline(chosen)}` : job.targets.join(", ")),
    );
    if (this.state.textContent !== job.state) this.state.textContent = job.state;
    this.state.className = `state ${job.state}`;
    this.activity.textContent = ["", ...this.progress(job)].join(" · ");
    this.details.replaceChildren(el(
      "div",
      {},
      job.error && el("p", { id: "error", class: "problem", role: "alert" }, job.error),
      chosen && this.explanation(job, chosen),
      results.length > 1 && this.ranking(results, chosen),
      chosen?.contributors.length > 0 && this.contributors(chosen),
      chosen?.warnings.length > 0 && [
        el("h3", {}, "Warnings and assumptions"),
        el("ul", { id: "warnings" }, chosen.warnings.map((warning) => el("li", {}, warning))),
      ],
    ));
    this.buttons.cancel.hidden = !live;
    this.buttons.extend.hidden = live || !unfinished || !this.actions.extend;
    this.buttons.extend.textContent = job.state === "failed" ? "Try again" : "Continue with more budget";
    this.buttons.csv.hidden = this.buttons.json.hidden = !results.length;
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  }

  progress({ requests, settings, results, activity }) {
    const parts = [`${count(requests)}${settings?.budget ? ` of ${count(settings.budget)}` : ""} requests`];
    if (results[0]?.cache_hits) parts.push(`${count(results[0].cache_hits)} answers from the cache`);
    if (activity?.requests_left) {
      parts.push(`about ${count(activity.requests_left)} more needed (${duration(activity.seconds_left)})`);
    }
    if (activity?.wait_seconds >= 0.5) {
      parts.push(`waiting ${duration(activity.wait_seconds)} for ${activity.waiting_for}`);
    }
    return parts;
  }

  explanation(job, result) {
    if (!isKnown(result)) return [];
    const points = job.history[result.target] ?? [];
    const [low, score, high] = [result.low, result.score, result.high].map((v) => v.toPrecision(3));
    const confidence = Number((100 * (1 - result.delta)).toPrecision(10));
    const range = result.status === "exact" ? "" : `, from ${low} to ${high} with ${confidence}% confidence`;
    const share = figure(Math.min((100 * result.fetched) / result.nodes, 100));
    return [
      points.length > 1 && chart(result, points, Math.max(this.details.clientWidth, 260)),
      el("p", {}, `${MEASURES[result.measure]} ${score}${range}. ${STATUSES[result.status] ?? ""}`),
      el("p", { class: "soft" }, `Ranked among ${result.population}: ${count(result.nodes)} accounts, of which ${share}% were read.`),
    ];
  }

  ranking(results, chosen) {
    const rows = results.map((result) => {
      const pick = () => {
        this.chosen = result.target;
        this.show(this.job);
      };
      const id = `pick-${this.job.targets.indexOf(result.target)}`;
      const [low, score, high] = [result.low, result.score, result.high].map((v) => figure(v * result.nodes));
      return [
        result.rank,
        el("button", { id, class: "name", "aria-pressed": String(result === chosen), onclick: pick }, nameOf(result)),
        isKnown(result) ? `${score} (${low} to ${high})` : "not known yet",
        result.rank < results.length && `${result.above.length} of ${results.length - result.rank}`,
        errorBar(result, results),
      ];
    });
    const titles = ["#", "Profile", "Times average", "Surely above", "Interval, log scale"];
    return [el("h3", {}, "Ranking"), table("ranking", titles, rows)];
  }

  contributors(result) {
    const largest = result.contributors[0].share || 1;
    const rows = result.contributors.slice(0, 5).map((follower) => [
      follower.handle ?? follower.node,
      `${(100 * follower.share).toFixed(1)}%`,
      el("svg", { "aria-hidden": "true" }, el("rect", { class: "dot", y: 3, height: 8, width: `${(100 * follower.share) / largest}%` })),
    ]);
    return [
      el("h3", {}, `Followers that contribute most to ${nameOf(result)}`),
      table("contributors", ["Follower", "Share of the score, roughly", "Compared"], rows),
    ];
  }
}
