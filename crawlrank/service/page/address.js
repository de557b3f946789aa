"use strict";
// All that decides what is on show is in the address, so Back, a reload and a link all work.
// It reads #JOB?account=NAME&page=2&find=TEXT&jobs=TEXT&jobs-page=2, and every part may be missing.

const PAGE_ROWS = 25; // of a job's table

function address() {
  const [, job, query] = location.hash.match(/^#?([^?]*)\??(.*)/);
  const parts = new URLSearchParams(query);
  const text = (name) => parts.get(name) ?? "";
  const number = (name) => Math.min(Math.max(parseInt(parts.get(name)) || 1, 1), 1e6);
  return { job, account: text("account"), page: number("page"), find: text("find"), jobs: text("jobs"), "jobs-page": number("jobs-page") };
}

// The present address with some parts changed. What belongs to a job goes when the job does.
function addressWith(changes) {
  const { job, ...parts } = { ...address(), ...("job" in changes && { account: "", page: 1, find: "" }), ...changes };
  const query = String(new URLSearchParams(Object.entries(parts).filter(([, value]) => value !== "" && value !== 1)));
  return `#${job}${query && "?"}${query}`;
}

// A search changes the address with every letter, and Back should undo it all at once.
function searchBox(id, label, changesFor) {
  const oninput = () => {
    const next = addressWith(changesFor(box.value));
    if (box.isTyping) location.replace(next);
    else location.hash = next;
    box.isTyping = true;
  };
  const box = el("input", { id, type: "search", "aria-label": label, placeholder: label, oninput, onblur: () => (box.isTyping = false) });
  return box;
}

// The links between the pages of `total` rows, of which those after `offset` are on show.
function pager(id, { offset, size, total, noun }, addressOf) {
  if (total <= size) return null;
  const [page, last] = [offset / size + 1, Math.ceil(total / size)];
  // At either end a link stays, and leads nowhere, so that it keeps the focus.
  const link = (words, to) => el("a", { id: `${id}-${words.toLowerCase()}`, href: addressOf(to), "aria-disabled": String(to === page) }, words);
  return el(
    "nav",
    { id, class: "pager small", "aria-label": `Pages of ${noun}` },
    [link("First", 1), link("Previous", Math.max(page - 1, 1))],
    el("span", { class: "soft" }, `${count(offset + 1)} to ${count(Math.min(offset + size, total))} of ${count(total)}`),
    [link("Next", Math.min(page + 1, last)), link("Last", last)],
  );
}
