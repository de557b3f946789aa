"use strict";
// The tables of a job, whose cells the server has worded: its ranking, and an account's followers.

const WIDE_TABLE = 560; // pixels; a narrower table keeps only the columns that it cannot spare
const MOST_SPARE = { narrow: 0, wide: 4 }; // the server gives each column a number to go by

// An account that asks not to be shown has a handle only if it may be named.
const isWithheld = (account) => account.hidden && !account.handle;
const keyOf = (result) => (isWithheld(result) ? `hidden ${result.rank}` : result.target);

// The rows that the address names. The service sends only those, and a report holds every page.
class TablePage {
  constructor(job) {
    const { account, page } = address();
    const { offset: held, ranking } = job.summary;
    const size = ranking?.columns[0].cells.length ?? job.results.length;
    const chosen = job.results.findIndex((result) => keyOf(result) === account);
    const wanted = chosen < 0 ? Math.min(Math.max((page - 1) * PAGE_ROWS - held, 0), Math.max(size - 1, 0)) : chosen;
    this.from = wanted - (wanted % PAGE_ROWS); // among the rows that the job holds
    this.offset = held + this.from;
    this.isChosen = chosen >= 0;
    this.at = this.isChosen ? chosen : this.from;
    // Another account must not pass for the one that the address names.
    this.result = account && !this.isChosen ? null : job.results[this.at];
  }

  cut(rows) {
    return rows.slice(this.from, this.from + PAGE_ROWS);
  }
}

// The first `chosen` rows are set apart from the others.
function table(id, columns, chosen = 0) {
  const align = (column) => (column.numeric ? { class: "number" } : column.prose ? { class: "prose" } : {});
  const rows = columns[0].cells.map((_, row) => columns.map((column) => el("td", align(column), column.cells[row])));
  const heading = (column) => el("th", { scope: "col", ...align(column) }, capitalised(column.title));
  const legend = columns.map((column) => column.legend).filter(Boolean).join(" ");
  const whole = el("table", { id }, el("thead", {}, el("tr", {}, columns.map(heading))), el("tbody", {}, rows.map((cells, row) => el("tr", row < chosen ? { class: "chosen" } : {}, cells))));
  return [el("div", { id: `${id}-box`, class: "scrolls", tabindex: 0 }, whole), legend && el("p", { class: "soft small" }, legend)];
}

// A column of names, each of which `link(row, words)` may make a link.
function linked(column, link) {
  return { ...column, prose: true, cells: column.cells.map((name, row) => link(row, breakable(name)) ?? breakable(name)) };
}

function rankingTable(job, page, width) {
  const most = width >= WIDE_TABLE ? MOST_SPARE.wide : MOST_SPARE.narrow;
  const [places, names, ...others] = job.summary.ranking.columns.map((column) => ({ ...column, cells: page.cut(column.cells) }));
  const [results, members] = [page.cut(job.results), page.cut(job.accounts)];
  const choosing = (row, words) => {
    const [result, href] = [results[row], addressWith({ account: keyOf(results[row]), page: page.offset / PAGE_ROWS + 1 })];
    return el("a", { id: `choose-${result.rank}`, href, "aria-current": String(result === page.result) }, words);
  };
  const link = job.community ? (row, words) => profileLink(job, members[row], words) : choosing;
  const kept = others.filter((column) => column.spare <= most && column.cells.some(Boolean));
  const best = places.cells.filter((place) => Number(place.replaceAll(",", "")) <= results[0]?.best).length;
  const { matches: total } = job.summary;
  const rest = isUnfinished(job) ? "The others follow when the job has ended." : "The CSV has the others.";
  return [
    table("ranking", [places, linked(names, link), ...kept], best),
    pager("pages", { offset: page.offset, size: PAGE_ROWS, total, noun: "the list" }, (to) => addressWith({ page: to, account: "" })),
    total < job.ranked && !address().find && el("p", { id: "shown", class: "soft small" }, `These are the highest ${count(total)} of ${count(job.ranked)}. ${rest}`),
  ];
}

function suggestedTable(job) {
  const { title, columns: [names, ...others] } = job.summary.suggested;
  const outsiders = job.accounts.filter((account) => !account.member);
  const link = (row, words) => profileLink(job, outsiders[row], words);
  return [el("h3", {}, title), names && table("suggested", [linked(names, link), ...others])];
}

// A name links to its profile if the network has an address for those.
function profileLink(job, account, words) {
  const [{ id = account.node, handle }, address] = [account, job.provenance?.profile_url];
  if (!id || isWithheld(account) || !/^https?:/.test(address ?? "") || (!handle && address.includes("{handle}"))) return null;
  const part = (name) => encodeURIComponent(name).replaceAll("%3A", ":");
  const href = address.replace("{id}", part(id)).replace("{handle}", part(handle));
  return el("a", { href, target: "_blank", rel: "noopener noreferrer" }, words);
}

// The server words the names and the shares. The links and the bars are added here.
function contributorsTable(job, [names, shares], result) {
  const followers = result.contributors.slice(0, names.cells.length);
  const largest = followers[0].share || 1;
  const bar = ({ share }) => el("rect", { class: "accent", y: 3, height: 8, width: `${(100 * share) / largest}%` });
  return [
    el("h3", {}, "The followers that contribute most"),
    table("contributors", [
      linked(names, (row, words) => profileLink(job, followers[row], words)),
      shares,
      { title: "Compared", cells: followers.map((each) => el("svg", { class: "bar", "aria-hidden": "true" }, bar(each))) },
    ]),
  ];
}
