"use strict";
// The list of all jobs, with its search and its pages.

const PAGE_JOBS = 10;

class JobList {
  constructor(root) {
    this.search = searchBox("find-job", "Search by account or file name", (jobs) => ({ jobs, "jobs-page": 1 }));
    this.found = el("p", { id: "jobs-found", class: "soft small", role: "status" });
    this.list = el("div");
    root.append(this.search, this.found, this.list);
  }

  async refresh() {
    const { hash } = location;
    const { job, jobs: search, "jobs-page": page } = address();
    const offset = (page - 1) * PAGE_JOBS;
    const { jobs, total } = await ask("entries", { query: { search, limit: PAGE_JOBS, offset } });
    const drawn = JSON.stringify([hash, jobs, total]);
    if (hash !== location.hash || drawn === this.drawn) return;
    if (total && !jobs.length) return location.replace(addressWith({ "jobs-page": Math.ceil(total / PAGE_JOBS) }));
    this.drawn = drawn;
    this.search.value = search;
    setText(this.found, search ? `${counted(total, "job")} found.` : total ? "" : "None yet.");
    const item = ({ id, question, label, source, created }) => el(
      "li",
      {},
      el("a", { id: `job-${id}`, href: addressWith({ job: id }), "aria-current": String(id === job) }, breakable(question)),
      el("small", {}, `${label} · ${source} · ${new Date(created).toLocaleString([], { dateStyle: "medium", timeStyle: "short" })}`),
    );
    keepingFocus(() => fill(
      this.list,
      el("ul", { id: "earlier" }, jobs.map(item)),
      pager("job-pages", { offset, size: PAGE_JOBS, total, noun: "jobs" }, (to) => addressWith({ "jobs-page": to })),
    ));
  }
}
