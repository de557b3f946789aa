"use strict";
// Building elements and formatting numbers. Names from a network only ever become text nodes.

const SVG_TAGS = new Set(["svg", "path", "line", "text", "circle", "rect"]);

const byId = (id) => document.getElementById(id);

// Children that are false, null or empty are left out, so that a condition can stand for one.
function el(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node[name] = value;
    else node.setAttribute(name, value);
  }
  return fill(node, children);
}

function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return node;
}

// A screen reader announces a live region whenever it is written to, even with the same text.
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const count = (value) => Math.round(value).toLocaleString("en");
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const listItems = (texts) => texts.map((text) => el("li", {}, text));

function download(name, type, content) {
  const address = URL.createObjectURL(new Blob([content], { type }));
  el("a", { href: address, download: name }).click();
  URL.revokeObjectURL(address);
}
