// The plots against time. They share one span and one cursor.

const TIME_MARGIN = { l: 62, r: 6, t: 6, b: 22 };
const HEAT_COLUMNS = 300, MAX_HEAT_ROWS = 72, MAX_HEAT_LABELS = 18, MAX_DOTS = 2000;
const HEAT_COLOURS = [[0, "#1f66c1"], [0.5, "#f1f0ec"], [0.75, "#f0a868"], [1, "#bb2532"]];

// The rows of increasing times that lie in a span, and one more on each side.
const within = (times, [from, to]) =>
  indices(Math.max(firstFrom(times, from) - 1, 0), Math.min(firstFrom(times, to), times.length - 1));

const chunks = (items, size) =>
  indices(0, Math.ceil(items.length / size) - 1).map((k) => items.slice(k * size, (k + 1) * size));

// Each row that is the least or greatest of its stretch of the screen.
function extremes(rows, values, most) {
  const size = Math.ceil((2 * rows.length) / most);
  if (size <= 2) return rows;
  return chunks(rows, size).flatMap((chunk) => {
    const sorted = chunk.sort((a, b) => values[a] - values[b]);
    return [sorted[0], sorted.at(-1)];
  });
}

class Timeline {
  constructor(whole, onTime, onSpan) {
    Object.assign(this, { whole, span: whole, onTime, onSpan, panels: [] });
  }

  // A panel has a title, figure(span) for its traces and y axis, and readout(pose) for its heading.
  add(id, panel) {
    Object.assign(panel, {
      chart: element("div", { className: "chart" }), output: element("output"),
      cursor: element("div", { className: "cursor" }),
    });
    const frame = element("div", { className: "frame" }, panel.chart, panel.cursor);
    if (panel.height) frame.style.flexBasis = `${panel.height}px`;
    const bar = element("div", { className: "bar" }, element("h2", {}, panel.title), panel.control ?? "", panel.output);
    byId("panels").append(element("div", { className: "panel", id }, bar, frame));
    this.panels.push(panel);
    return panel;
  }

  async start() {
    await this.setSpan(this.whole);
    for (const panel of this.panels) {
      const { chart } = panel;
      chart.on("plotly_relayout", () => this.onSpan([...chart.layout.xaxis.range]));
      chart.addEventListener("click", (event) => {
        const { x, y } = valueAt(chart, event);
        panel.onRow?.(Math.round(y));
        this.onTime(x);
      });
      onResize(chart, () => this.draw(panel).then(() => this.point(this.time, this.pose)));
    }
  }

  setSpan(span) {
    this.span = span;
    return Promise.all(this.panels.map((panel) => this.draw(panel)));
  }

  draw(panel) {
    const { traces, yaxis } = panel.figure(this.span), isLast = panel === this.panels.at(-1);
    const margin = { ...TIME_MARGIN, b: isLast ? TIME_MARGIN.b : 10 };
    Object.assign(panel.cursor.style, { top: `${margin.t}px`, bottom: `${margin.b}px` });
    return plot(panel.chart, traces, {
      margin, dragmode: "zoom", hovermode: false,
      xaxis: axis({ range: [...this.span], exponentformat: "none", tickangle: 0, showticklabels: isLast }),
      yaxis: axis({ fixedrange: true, nticks: 5, ...yaxis }),
    }, { showAxisDragHandles: false });
  }

  point(time, pose) {
    Object.assign(this, { time, pose });
    const share = (time - this.span[0]) / (this.span[1] - this.span[0]), { l, r } = TIME_MARGIN;
    for (const { cursor, output, readout } of this.panels) {
      cursor.hidden = !(share >= 0 && share <= 1);
      cursor.style.left = `calc(${l}px + ${share} * (100% - ${l + r}px))`;
      output.textContent = readout(pose);
    }
  }
}

// An error, if there is truth, inside the claimed bound. `about` is what a band surrounds, if not zero.
function boundPanel(data, { title, unit, bounds, errors, isSigned, about }) {
  const { poses } = data, times = data.errors?.t;
  const band = (rows) => {
    const pieces = [[]];
    for (const row of rows) {
      if (poses.followsGap[row] || Number.isNaN(bounds[row])) pieces.push([]);
      if (!Number.isNaN(bounds[row])) pieces.at(-1).push(row);
    }
    const edge = (piece, side) => piece.map((k) => [poses.t[k], (about?.[k] ?? 0) + side * bounds[k]]);
    return strokes(pieces.filter((piece) => piece.length)
      .map((piece) => [...edge(piece, 1), ...edge(piece, isSigned ? -1 : 0).reverse()]));
  };
  const curve = (table, rows, values) => {
    const points = broken(rows, table.t, values, (_, row) => !table.followsGap[row]);
    const isSparse = points.x.length > 1.2 * rows.length || rows.length < 40;
    return line(points, BLUE, 1.1, isSparse && rows.length <= MAX_DOTS
      ? { mode: "lines+markers", marker: { size: 3, color: BLUE } } : {});
  };
  return {
    title,
    figure(span) {
      const rows = within(poses.t, span), claimed = rows.map((row) => bounds[row]);
      const traces = [line(band(rows), PALE_BLUE, 1, { fill: "toself", fillcolor: PALE_BLUE })];
      // The start is far less certain than the rest, and would flatten it.
      const from = span[1] > 2 * data.scoredFrom - poses.t[0] ? data.scoredFrom : -Infinity;
      const settled = (table, some, values) => some.filter((k) => table.t[k] >= from).map((k) => values[k]);
      let top = Math.min(1.5 * quantile(claimed, 0.98), 3 * quantile(claimed, 0.5));
      if (errors) {
        const scored = within(times, span);
        traces.push(curve(data.errors, scored, errors));
        top = Math.max(top, 1.05 * quantile(settled(data.errors, scored, errors).map(Math.abs), 1));
      } else if (!about) top = Math.max(top, 1.05 * quantile(settled(poses, rows, bounds), 1));
      top = Math.max(top, 0.001);
      let range = [isSigned ? -top : 0, top];
      if (about) {
        traces.push(curve(poses, rows, about));
        range = range.map((reach, k) => reach + quantile(rows.map((row) => about[row]), k));
      }
      return { traces, yaxis: { range, ticksuffix: suffix(unit) } };
    },
    readout(pose) {
      const bound = `${isSigned ? "±" : ""}${amount(bounds[pose], unit)}`;
      if (Number.isNaN(bounds[pose])) return "unknown";
      if (about) return `${amount(about[pose], unit)} ${bound}`;
      if (!errors) return bound;
      const error = Number.isNaN(poses.dx[pose]) ? "no truth"
        : amount(errors[nearest(times, poses.t[pose])], unit, isSigned);
      return `${error} · 95 % bound ${bound}`;
    },
  };
}

function floorPanel({ poses, truth, storeys: { floors } }) {
  const level = (number) => (Number.isNaN(number) ? NaN : floors.findIndex((floor) => floor.number === number));
  const label = (number) => floors[level(number)]?.label ?? "unknown";
  const steps = (table, color, width) => {
    const rows = indices(0, table.t.length - 1)
      .filter((k) => k === table.t.length - 1 || !Object.is(table.floor[k], table.floor[k - 1]));
    const points = { x: rows.map((k) => table.t[k]), y: rows.map((k) => level(table.floor[k])) };
    return line(points, color, width, { line: { color, width, shape: "hv" } });
  };
  return {
    title: "Floor",
    height: Math.min(44 + 14 * floors.length, 200),
    figure: () => ({
      traces: [...(truth?.hasFloors ? [steps(truth, TRUTH_GREY, 6)] : []), steps(poses, BLUE, 1.6)],
      yaxis: {
        range: [-0.5, floors.length - 0.5], tickvals: indices(0, floors.length - 1),
        ticktext: floors.map((floor) => literal(shortened(floor.label, 8))),
      },
    }),
    readout(pose) {
      const told = truth?.hasFloors && !Number.isNaN(poses.dx[pose]);
      return label(poses.floor[pose]) + (told ? ` · true ${label(truth.floor[nearest(truth.t, poses.t[pose])])}` : "");
    },
  };
}

// A row for each source of one measure, or for a few of very many. A cell shows its largest residual.
function heatPanel(sources, title, onSource) {
  const sizes = (source) => source.value.map(Math.abs), { unit } = sources[0];
  const limit = Number(Math.max(quantile(sources.flatMap(sizes), 0.99), 0.01).toPrecision(2));
  const rows = chunks(sources, Math.ceil(sources.length / MAX_HEAT_ROWS));
  const labelled = chunks(indices(0, rows.length - 1), Math.ceil(rows.length / MAX_HEAT_LABELS)).map(([row]) => row);
  const worstFirst = (a, b) => quantile(sizes(b), 1) - quantile(sizes(a), 1);
  return {
    title,
    height: 30 + 12 * Math.max(Math.min(rows.length, MAX_HEAT_LABELS), 3),
    onRow: (row) => rows[row] && onSource([...rows[row]].sort(worstFirst)[0]),
    figure([from, to]) {
      // Two or three readings to a cell, so that a source which is heard all the time has no holes.
      const pauses = sources.map(({ t }) => quantile(within(t, [from, to]).map((k) => t[k] - t[k - 1]), 0.6));
      const fitting = Math.floor((to - from) / (2.5 * quantile(pauses, 0.5)));
      const columns = Math.max(Math.min(fitting, HEAT_COLUMNS), 10), width = (to - from) / columns;
      const z = rows.map((row) => {
        const cells = Array(columns).fill(null);
        for (const { t, value } of row) {
          for (let k = firstFrom(t, from); t[k] <= to; k++) {
            const column = Math.min(Math.floor((t[k] - from) / width), columns - 1);
            if (Math.abs(value[k]) >= Math.abs(cells[column])) cells[column] = value[k];
          }
        }
        return cells;
      });
      return {
        traces: [{
          type: "heatmap", z, x0: from + width / 2, dx: width, zmin: -limit, zmax: limit,
          colorscale: HEAT_COLOURS, showscale: false, hoverinfo: "skip", ygap: labelled.length < rows.length ? 0 : 1,
        }],
        yaxis: {
          range: [rows.length - 0.5, -0.5], showgrid: false, tickfont: { size: 10 },
          tickvals: labelled, ticktext: labelled.map((row) => literal(shortened(rows[row][0].name, 9))),
        },
      };
    },
    readout: () => `blue −${limit} to red +${limit}${suffix(unit)}`,
  };
}

// The residuals of the chosen source, and the bias that the method has learnt for it.
function sourcePanel(data, sources, chosen, heardAt, onSource) {
  const isMixed = sources.some((source) => source.measure !== sources[0].measure);
  const options = sources.map(({ name, measure }) => element("option", {}, isMixed ? `${name} (${measure})` : name));
  const control = element("select", { ariaLabel: "Source", onchange: () => onSource(sources[control.selectedIndex]) },
    ...options);
  return {
    title: "Residual of", control,
    figure(span) {
      const { t, value, bias, unit } = chosen();
      control.selectedIndex = sources.indexOf(chosen());
      const rows = extremes(within(t, span), value, MAX_DOTS), y = rows.map((k) => value[k]);
      const spanned = [0, ...y, ...within(bias.t, span).map((k) => bias.value[k])];
      const [low, high] = [quantile(spanned, 0), quantile(spanned, 1)], pad = 0.07 * (high - low) || 0.01;
      return {
        traces: [
          dots({ x: rows.map((k) => t[k]), y }, { size: 3, color: BLUE, opacity: 0.6 }),
          line({ x: bias.t, y: bias.value }, ORANGE, 1.6),
        ],
        yaxis: {
          range: [low - pad, high + pad], ticksuffix: suffix(unit),
          zeroline: true, zerolinecolor: GREY,
        },
      };
    },
    readout(pose) {
      const { bias, unit } = chosen(), value = heardAt(pose).get(chosen());
      const now = value !== undefined && amount(value, unit, true, 2);
      const learnt = amount(bias.value[nearest(bias.t, data.poses.t[pose])], unit, true);
      return [now, bias.t.length && `learnt bias ${learnt}`].filter(Boolean).join(" · ");
    },
  };
}
