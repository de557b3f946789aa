"use strict";
// The tables of a job: its ranking, whose cells the server has worded, and an account's followers.

const WIDE_TABLE = 560; // pixels; a narrower table keeps only the columns that it cannot spare
const MOST_SPARE = { narrow: 0, wide: 4 }; // the server gives each column a number to go by
const ACCOUNT_COLUMN = 1;

// An account that asks not to be shown has a handle only if it may be named.
const isWithheld = (account) => account.hidden && !account.handle;

function table(id, columns) {
  const align = (column) => (column.numeric ? { class: "number" } : column.prose ? { class: "prose" } : {});
  const rows = columns[0].cells.map((_, row) => columns.map((column) => el("td", align(column), column.cells[row])));
  return el(
    "table",
    { id },
    el("thead", {}, el("tr", {}, columns.map((column) => el("th", { scope: "col", ...align(column) }, column.title)))),
    el("tbody", {}, rows.map((cells) => el("tr", {}, cells))),
  );
}

// `rows` are the first results of the job. Clicking a name calls `choose` with its result.
function rankingTable(ranking, rows, chosen, choose, width) {
  const wide = width >= WIDE_TABLE;
  const columns = ranking.columns
    .map((column) => ({ ...column, title: capitalised(column.title), cells: column.cells.slice(0, rows.length) }))
    .filter((column) => column.spare <= (wide ? MOST_SPARE.wide : MOST_SPARE.narrow));
  columns[ACCOUNT_COLUMN].cells = columns[ACCOUNT_COLUMN].cells.map((name, row) => el(
    "button",
    { id: `choose-${isWithheld(rows[row]) ? `hidden-${row}` : rows[row].target}`, class: "name", "aria-pressed": String(rows[row] === chosen), onclick: () => choose(rows[row]) },
    name,
  ));
  const legend = columns.map((column) => column.legend).filter(Boolean).join(" ");
  return [
    el("h3", { id: "ranking-title" }, ranking.title),
    el("div", { class: "scrolls" }, table("ranking", columns)),
    legend && el("p", { class: "soft small" }, legend),
  ];
}

// A name links to its profile if the network has an address for those.
function profileLink(address, account, words) {
  const { id = account.node, handle } = account;
  if (!id || isWithheld(account) || !/^https?:/.test(address ?? "") || (!handle && address.includes("{handle}"))) return null;
  const part = (name) => encodeURIComponent(name).replaceAll("%3A", ":");
  const href = address.replace("{id}", part(id)).replace("{handle}", part(handle));
  return el("a", { href, target: "_blank", rel: "noopener noreferrer" }, words);
}

// The server words the names and the shares. The links and the bars are added here.
function contributorsTable([names, shares], result, address) {
  const followers = result.contributors.slice(0, names.cells.length);
  const largest = followers[0].share || 1;
  const bar = ({ share }) => el("rect", { class: "accent", y: 3, height: 8, width: `${(100 * share) / largest}%` });
  return [
    el("h3", {}, "The followers that contribute most"),
    table("contributors", [
      { title: capitalised(names.title), cells: followers.map((follower, row) => profileLink(address, follower, names.cells[row]) ?? names.cells[row]) },
      { ...shares, title: capitalised(shares.title) },
      { title: "Compared", cells: followers.map((each) => el("svg", { class: "bar", "aria-hidden": "true" }, bar(each))) },
    ]),
  ];
}
