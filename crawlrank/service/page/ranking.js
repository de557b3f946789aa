"use strict";
// The tables of a job: its ranking, whose cells the server has worded, and an account's followers.

const WIDE_TABLE = 560; // pixels; a narrower table keeps only the columns that it cannot spare
const MOST_SPARE = { narrow: 0, wide: 5 }; // the server gives each column a number to go by
const ROOM_FOR_BARS = 7; // columns, at most
const ACCOUNT_COLUMN = 1;
const CONTRIBUTORS = 5;

function table(id, columns) {
  const align = (column) => (column.numeric ? { class: "number" } : {});
  const rows = columns[0].cells.map((_, row) => columns.map((column) => el("td", align(column), column.cells[row])));
  return el(
    "table",
    { id },
    el("thead", {}, el("tr", {}, columns.map((column) => el("th", { scope: "col", ...align(column) }, column.title)))),
    el("tbody", {}, rows.map((cells) => el("tr", {}, cells))),
  );
}

// Each score with its likely range, on one logarithmic scale.
function likelyBars(results) {
  const known = results.filter((result) => result.likely_low > 0);
  const least = Math.min(...known.map((result) => result.likely_low));
  const most = Math.max(...known.map((result) => result.likely_high), 1.01 * least);
  const at = (score) => (100 * Math.log(score / least)) / Math.log(most / least);
  return results.map(({ likely_low: low, likely_high: high, score }) => low > 0 && el(
    "svg",
    { class: "bar", "aria-hidden": "true" },
    el("rect", { class: "likely", x: `${at(low)}%`, width: `${at(high) - at(low)}%`, height: 14 }),
    el("circle", { class: "dot", cx: `${at(score)}%`, cy: 7, r: 3 }),
  ));
}

// `rows` are the first results of the job. Clicking a name calls `choose` with its result.
function rankingTable(ranking, rows, chosen, choose, width) {
  const wide = width >= WIDE_TABLE;
  const columns = ranking.columns
    .map((column) => ({ ...column, title: capitalised(column.title), cells: column.cells.slice(0, rows.length) }))
    .filter((column) => column.spare <= (wide ? MOST_SPARE.wide : MOST_SPARE.narrow));
  columns[ACCOUNT_COLUMN].cells = columns[ACCOUNT_COLUMN].cells.map((name, row) => el(
    "button",
    { id: `choose-${rows[row].target}`, class: "name", "aria-pressed": String(rows[row] === chosen), onclick: () => choose(rows[row]) },
    name,
  ));
  const bars = likelyBars(rows);
  if (wide && columns.length <= ROOM_FOR_BARS && bars.some(Boolean)) columns.push({ title: "Log scale", cells: bars });
  const legend = columns.map((column) => column.legend).filter(Boolean).join(" ");
  return [
    el("h3", { id: "ranking-title" }, ranking.title),
    el("div", { class: "scrolls" }, table("ranking", columns)),
    legend && el("p", { class: "soft small" }, legend),
  ];
}

function contributorsTable(result) {
  const followers = result.contributors.slice(0, CONTRIBUTORS);
  const largest = followers[0].share || 1;
  const bar = ({ share }) => el("rect", { class: "dot", y: 3, height: 8, width: `${(100 * share) / largest}%` });
  return [
    el("h3", {}, "The followers that contribute most"),
    table("contributors", [
      { title: "Follower", cells: followers.map((follower) => follower.handle ?? follower.node) },
      { title: "Rough share", numeric: true, cells: followers.map(({ share }) => `${(100 * share).toFixed(1)}%`) },
      { title: "Compared", cells: followers.map((each) => el("svg", { class: "bar", "aria-hidden": "true" }, bar(each))) },
    ]),
  ];
}
