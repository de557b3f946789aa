"use strict";
// One account's estimate against the requests spent. A point is [requests, low, score, high].
// The likely range is a shaded band, and the guaranteed interval is two dashed lines. The scale
// follows the likely range, because a guaranteed interval from 0 to 1 would flatten all else.

const CHART = { height: 220, top: 8, right: 22, bottom: 36, left: 60 };
const IN_SIGHT = 10; // a bound within this factor of the likely range is brought into the chart
const ROOM_FOR_NOTE = 110; // pixels
const MARGIN = 1.25; // the factor of empty space above and below

// The colours are for a downloaded file. The page's own replace them.
const STROKES = {
  likely: { fill: "#d5e1f3" },
  score: { fill: "none", stroke: "#1f5fbf", "stroke-width": 2 },
  guaranteed: { fill: "none", stroke: "#1c6b3a", "stroke-width": 2, "stroke-dasharray": "6 4" },
};

// As the server's sentences do, this gives multiples of the average or shares of a walk's time.
function unitOf(result) {
  const multiples = result.nodes && !result.starts.length;
  return multiples
    ? { factor: result.nodes, sign: "×", name: "in multiples of the average" }
    : { factor: 100, sign: "%", name: "as a share of the walk's time" };
}

// The least and the most that the chart shows, as scores.
function chartLimits(guaranteed, likely) {
  const [, low, , high] = guaranteed.at(-1);
  const [, likelyLow, score, likelyHigh] = likely.at(-1);
  const ends = likely.flatMap(([, from, , to]) => [from, to]);
  ends.push(...[low, high].filter((end) => end > likelyLow / IN_SIGHT && end < likelyHigh * IN_SIGHT));
  const least = Math.max(Math.min(...ends), (likelyLow || score) / IN_SIGHT);
  const most = Math.min(Math.max(...ends), likelyHigh * IN_SIGHT);
  return [least / MARGIN, most * MARGIN];
}

// Round values for the lines of a logarithmic axis: the finest series that leaves room for labels.
function gridLevels(least, most) {
  let levels;
  for (const steps of [[1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8], [1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1]]) {
    levels = [];
    for (let power = Math.floor(Math.log10(least)); 10 ** power < most; power++) {
      levels.push(...steps.map((step) => step * 10 ** power).filter((level) => level > least && level < most));
    }
    if (levels.length <= 7) break;
  }
  return levels;
}

// A picture, or null while there is nothing to draw.
// Without `proved`, the interval is no guarantee, and is left out.
function chart(result, guaranteed, likely, proved, width) {
  if (likely.length < 2 || !(likely.at(-1)[2] > 0)) return null;
  const { height, top, right, bottom, left } = CHART;
  const [plotWidth, plotHeight] = [width - left - right, height - top - bottom];
  const [least, most] = chartLimits(guaranteed, likely);
  const last = Math.max(guaranteed.at(-1)[0], 1);
  const x = (requests) => (plotWidth * requests) / last;
  // Far outside the plot a line is cut off anyway, and 0 has no logarithm.
  const y = (score) => plotHeight * Math.min(Math.max(Math.log(most / score) / Math.log(most / least), -1), 2);
  const trace = (points, column) => points.map((point) => `${x(point[0]).toFixed(1)},${y(point[column]).toFixed(1)}`);
  const path = (kind, corners) => el("path", { class: kind, ...STROKES[kind], d: `M${corners.join("L")}` });

  const unit = unitOf(result);
  const label = (attributes, text) => el("text", { class: "soft", fill: "#566173", "text-anchor": "middle", ...attributes }, text);
  const axes = gridLevels(least * unit.factor, most * unit.factor).map((level) => {
    const at = top + y(level / unit.factor);
    const figure = level < 1e-4 ? level.toExponential(1) : level.toLocaleString("en", { maximumSignificantDigits: 2 });
    return [
      el("line", { class: "grid", stroke: "#d5d9e0", x1: left, x2: width - right, y1: at, y2: at }),
      label({ x: left - 6, y: at + 4, "text-anchor": "end" }, figure + unit.sign),
    ];
  });
  const step = Math.max(Number((last / (width < 500 ? 3 : 5)).toPrecision(1)), 1);
  for (let requests = 0; requests <= last; requests += step) {
    axes.push(label({ x: left + x(requests), y: height - bottom + 16 }, count(requests)));
  }
  const before = x(likely[0][0]);
  if (before > ROOM_FOR_NOTE) axes.push(label({ x: left + before / 2, y: top + plotHeight / 2 }, "no estimate yet"));
  const plot = el(
    "svg",
    { x: left, y: top, width: plotWidth, height: plotHeight },
    path("likely", [...trace(likely, 3), ...trace(likely, 1).reverse()]),
    proved && [1, 3].map((column) => path("guaranteed", trace(guaranteed, column))),
    path("score", trace(likely, 2)),
  );
  const [, low, , high] = guaranteed.at(-1);
  const outside = low < least && high > most;
  const caption = [
    `The line is the score, ${unit.name}.`,
    "The band is the likely range, which is not guaranteed.",
    proved && (outside ? "The guaranteed interval is too wide to show." : "The dashed lines are the guaranteed interval."),
  ];
  const title = `The ${result.starts.length ? "personalised " : ""}estimate as the run went on`;
  const drawing = el(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, height, "font-size": 12, role: "img", "aria-label": title },
    axes,
    plot,
    label({ x: left + plotWidth / 2, y: height - 2 }, "requests that a new database would take"),
  );
  const svg = new XMLSerializer().serializeToString(drawing);
  return { name: "chart", title, caption: caption.filter(Boolean).join(" "), height, svg };
}
