// What all plots share. Text from the user's files goes in as textContent, or through literal().

const BLUE = "#1f66c1", PALE_BLUE = "#cfe0f5", ORANGE = "#d9730d", RED = "#bb2532";
const GREY = "#a9b1bb", TRUTH_GREY = "#d0d5dc", INK = "#39424e";
const MAX_LABEL_LENGTH = 20;

const byId = (id) => document.getElementById(id);
const known = (values) => values.filter(Number.isFinite);
const indices = (first, last) => Array.from({ length: Math.max(last - first + 1, 0) }, (_, k) => first + k);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shortened(name, most = MAX_LABEL_LENGTH) {
  const letters = [...name.replace(/\p{C}/gu, "?")];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : letters.join("");
}

// Plotly reads tags and entities in any text.
const literal = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

const suffix = (unit) => (unit === "°" ? unit : ` ${unit}`);

function amount(value, unit, signed = false, mostDigits = 3) {
  if (!Number.isFinite(value)) return "unknown";
  const digits = unit !== "m" ? 1 : Math.abs(value) < 1 ? mostDigits : 2;
  return `${signed && value >= 0 ? "+" : ""}${value.toFixed(digits)}${suffix(unit)}`;
}

function quantile(values, share) {
  const sorted = Float64Array.from(known(values)).sort();
  return sorted.length ? sorted[Math.round(share * (sorted.length - 1))] : 0;
}

// The index of the first of the increasing values that is at least `value`.
function firstFrom(values, value) {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function nearest(values, value) {
  const after = Math.min(firstFrom(values, value), values.length - 1);
  return after > 0 && value - values[after - 1] < values[after] - value ? after - 1 : after;
}

// Points for one trace, with a break wherever `isJoined` says that a row does not follow the one before.
function broken(rows, xs, ys, isJoined) {
  const x = [], y = [];
  rows.forEach((row, k) => {
    if (k && !isJoined(rows[k - 1], row)) x.push(null), y.push(null);
    x.push(xs[row]), y.push(ys[row]);
  });
  return { x, y };
}

const line = (points, color, width, more = {}) => ({
  x: [], y: [], ...points, mode: "lines", line: { color, width }, hoverinfo: "skip", ...more,
});
const dots = (points, marker, more = {}) => ({
  x: [], y: [], ...points, mode: "markers", marker, hoverinfo: "skip", ...more,
});
const axis = (more = {}) => ({
  gridcolor: "#e9ecf0", zeroline: false, automargin: false, ticks: "outside", ticklen: 4, tickcolor: "white", ...more,
});

// Margins are fixed, so that a pixel can be turned into a value from the layout alone.
function plot(chart, traces, layout, config = {}) {
  const shared = {
    width: chart.clientWidth, height: chart.clientHeight, showlegend: false, hovermode: "closest",
    font: { family: "system-ui, sans-serif", size: 11, color: INK },
    hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK } },
  };
  return Plotly.react(chart, traces, { ...shared, ...layout }, {
    displayModeBar: false, showTips: false, doubleClick: false, showAxisRangeEntryBoxes: false, ...config,
  });
}

function valueAt(chart, event) {
  const { margin, width, height, xaxis, yaxis } = chart.layout, box = chart.getBoundingClientRect();
  const along = ([low, high], share) => low + share * (high - low);
  return {
    x: along(xaxis.range, (event.clientX - box.left - margin.l) / (width - margin.l - margin.r)),
    y: along(yaxis.range, 1 - (event.clientY - box.top - margin.t) / (height - margin.t - margin.b)),
  };
}

function onResize(chart, redraw) {
  new ResizeObserver(() => {
    const { width, height } = chart.layout;
    if (chart.clientWidth && (width !== chart.clientWidth || height !== chart.clientHeight)) redraw();
  }).observe(chart);
}

// Buttons of which one is pressed. Returns the function that presses one.
function choice(holder, caption, labels, onChoice) {
  const buttons = labels.map((label, k) => element("button", { onclick: () => onChoice(k) }, label));
  holder.append(caption, ...buttons);
  return (chosen) => buttons.forEach((button, k) => button.setAttribute("aria-pressed", k === chosen));
}

// The ids in the tables are buttons. Returns the function that highlights the row of one.
function tableChoice(onChoice) {
  const rows = [...document.querySelectorAll(".sources tbody tr")].map((row) => ({
    row, name: row.querySelector("button").textContent, isLamp: Boolean(row.closest(".luminaires")),
  }));
  rows.forEach((entry) => (entry.row.querySelector("button").onclick = () => onChoice(entry)));
  return (mark) => rows.forEach((entry) => entry.row.classList.toggle("chosen", isSame(entry, mark)));
}

const isSame = (one, other) => one.name === other?.name && !one.isLamp === !other.isLamp;
