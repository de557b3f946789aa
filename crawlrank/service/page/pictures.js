"use strict";
// Figures, each with a button that downloads it. The service draws all but the chart of the crawl.

const FILE = { width: 640, margin: 16, line: 16, characters: 100 }; // pixels, and the text of one line

function parsedSvg(text) {
  return new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
}

// A picture has a name, a title, a caption, a height, and its SVG as text. In a file it also gets
// what its job is about, and the `headline` of the account that it shows.
function figureOf({ name, title, caption, height, svg }, job, headline = "") {
  const words = [caption, headline && `${headline}.`, job.summary.about].filter(Boolean).join(" ");
  const account = job.ranked > 1 && headline ? headline.split(" ")[0].replace(/[^\w.]+/g, "-").slice(0, 60) : "";
  const file = [job.summary.file_name, account, name].filter(Boolean).join("-");
  const save = () => download(`${file}.svg`, svgFile(title, words, height, parsedSvg(svg)), "image/svg+xml");
  const button = el("button", { id: `save-${name}`, type: "button", class: "name small", "aria-label": `Download as SVG: ${title}`, onclick: save }, "SVG");
  return el("figure", { id: name }, el("div", { class: "heading" }, el("h3", {}, breakable(title)), button), parsedSvg(svg), el("figcaption", { class: "soft small" }, caption));
}

// On its own, a figure needs its title and its caption.
function svgFile(title, caption, height, drawing) {
  const { width, margin, line, characters } = FILE;
  const lines = caption.match(new RegExp(`\\S.{0,${characters}}(?=\\s|$)|\\S+`, "g")) ?? [];
  const top = margin + 2 * line;
  for (const [name, value] of Object.entries({ x: margin, y: top, width })) drawing.setAttribute(name, value);
  const file = el(
    "svg",
    { width: width + 2 * margin, height: top + height + line * (lines.length + 1), "font-family": "sans-serif" },
    el("rect", { width: "100%", height: "100%", fill: "#fff" }),
    el("text", { x: margin, y: margin + line, "font-size": 15, fill: "#1b2330" }, title),
    drawing,
    lines.map((words, row) => el("text", { x: margin, y: top + height + line * (row + 1), "font-size": 11, fill: "#566173" }, words)),
  );
  return new XMLSerializer().serializeToString(file);
}
