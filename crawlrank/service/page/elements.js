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

// A handle stays on one line. One that is too long for any is broken before its dots.
const SHORT_HANDLE = 20; // characters

function breakable(text) {
  const handle = (word) => {
    const parts = word.length > SHORT_HANDLE ? word.split(/(?<=\w)(?=[.@/:]\w)/) : [word];
    return el("span", { class: word.length > SHORT_HANDLE ? "long-handle" : "handle" }, parts.map((part, at) => [at > 0 && el("wbr"), part]));
  };
  return text.split(/( )/).map((word) => (/\w[.@:-]\w/.test(word) ? handle(word) : word));
}

// Whatever has an id keeps the focus when it is drawn again.
function keepingFocus(redraw) {
  const focused = document.activeElement;
  redraw();
  if (focused?.id && !focused.isConnected) byId(focused.id)?.focus({ preventScroll: true });
}

function download(name, content, type = content.type) {
  const address = URL.createObjectURL(new Blob([content], { type }));
  el("a", { href: address, download: name }).click();
  URL.revokeObjectURL(address);
}

// An error whose message is for the user.
class Refusal extends Error {}

const wordsFor = (error) => (error instanceof Refusal ? error.message : "The service cannot be reached. Try again in a moment.");

// Do what a button stands for, once at a time. If that fails, the cause is shown right below it.
async function attempt(button, action) {
  if (button.ariaDisabled === "true") return;
  const row = button.closest(".actions") ?? button;
  if (row.nextElementSibling?.matches(".refusal")) row.nextElementSibling.remove();
  button.ariaDisabled = "true"; // a button that is truly disabled would lose the focus
  try {
    await action();
  } catch (error) {
    row.after(el("p", { class: "refusal problem", role: "alert" }, wordsFor(error)));
    row.nextElementSibling.scrollIntoView({ block: "nearest" });
    if (!(error instanceof Refusal)) console.error(error);
  } finally {
    button.ariaDisabled = null;
  }
}

// The second half of a double click would repeat the first, or hit whatever has taken its place.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
