// The plan: one floor at a time, with its walls and what is mounted on it. It pans and zooms.

const PLAN_MARGIN = { l: 44, r: 4, t: 4, b: 34 };
const MIN_VIEW = 2, MIN_VIEW_WITH_WALLS = 10; // metres
const MAX_LABELS = 80, LABEL_HEIGHT = 14, LETTER_WIDTH = 7, CLICK_REACH = 14; // pixels, but for the first

function ellipse(x, y, major, minor, tilt = 0, corners = 48) {
  const [c, s] = [Math.cos(tilt), Math.sin(tilt)];
  const rim = indices(0, corners).map((k) => (2 * Math.PI * k) / corners)
    .map((angle) => [major * Math.cos(angle), minor * Math.sin(angle)]);
  return rim.map(([a, b]) => [x + c * a - s * b, y + s * a + c * b]);
}

// Several lines, each a list of [x, y], as the points of one trace.
function strokes(lines) {
  const points = lines.flatMap((one) => [...one, [null, null]]);
  return { x: points.map((point) => point[0]), y: points.map((point) => point[1]) };
}

const placed = (places) => ({ x: places.map((place) => place[0]), y: places.map((place) => place[1]) });
const hasMoved = (mark) => Boolean(mark.listed?.some((value, k) => value !== mark.place[k]));

class Plan {
  // `content` has still() and moving(), which give traces, extent, which is points to fit,
  // keys for the legend, and for clicks onMark(mark) and optionally onPlace(place, reach).
  constructor({ storeys, marks }, content) {
    Object.assign(this, { storeys, marks, content, chart: byId("plan"), index: 0, chosen: null });
    const labels = storeys.floors.map((floor) => floor.label);
    this.press = choice(byId("floors"), "Floor", labels, (index) => this.showFloor(index));
    byId("floors").hidden = this.floor.number === null;
    byId("fit").onclick = () => this.fit();
  }

  get floor() {
    return this.storeys.floors[this.index];
  }

  get marksHere() {
    return this.marks.filter((mark) => this.holds(mark.floor));
  }

  get pixels() {
    const { l, r, t, b } = PLAN_MARGIN;
    return [this.chart.clientWidth - l - r, this.chart.clientHeight - t - b];
  }

  // What has no floor is on every floor.
  holds(number) {
    return this.floor.number === null || !Number.isFinite(number) || number === this.floor.number;
  }

  async start() {
    this.showKeys();
    await this.fit();
    this.chart.on("plotly_relayout", () => {
      const [x, y] = [this.chart.layout.xaxis.range, this.chart.layout.yaxis.range];
      this.view = { x: (x[0] + x[1]) / 2, y: (y[0] + y[1]) / 2, scale: (x[1] - x[0]) / this.pixels[0] };
      this.isFitted = false;
      this.draw();
    });
    this.chart.addEventListener("click", (event) => this.click(valueAt(this.chart, event)));
    onResize(this.chart, () => (this.isFitted ? this.fit() : this.draw()));
  }

  fit() {
    const mounted = placed(this.marks.flatMap((mark) => (mark.listed ? [mark.listed, mark.place] : [mark.place])));
    const [x, y] = ["x", "y"].map((name) => [...this.content.extent[name], ...mounted[name]])
      .map((values) => [quantile(values, 0), quantile(values, 1)]);
    const least = this.storeys.images.some(Boolean) ? MIN_VIEW_WITH_WALLS : MIN_VIEW;
    const scales = [x, y].map(([low, high], k) => (1.18 * Math.max(high - low, least)) / this.pixels[k]);
    this.view = { x: (x[0] + x[1]) / 2, y: (y[0] + y[1]) / 2, scale: Math.max(...scales) };
    this.isFitted = true;
    return this.draw();
  }

  showFloor(index) {
    this.index = index;
    return this.draw();
  }

  indexOf(number) {
    return this.storeys.floors.findIndex((floor) => floor.number === number);
  }

  // Returns whether that has drawn the plan anew.
  goToFloor(number) {
    const index = this.indexOf(number);
    if (index < 0 || index === this.index) return false;
    this.showFloor(index);
    return true;
  }

  click(place) {
    const reach = CLICK_REACH * this.view.scale;
    const distance = (mark) => Math.hypot(mark.place[0] - place.x, mark.place[1] - place.y);
    const [mark] = this.marksHere.filter((one) => distance(one) < reach).sort((a, b) => distance(a) - distance(b));
    if (mark) this.content.onMark(mark);
    else this.content.onPlace?.(place, reach);
  }

  draw() {
    this.isStale = true;
    return this.move();
  }

  // One redraw at a time, of how things then stand: Plotly fails if traces change under an animation.
  async move() {
    this.isDue = true;
    if (this.isBusy) return;
    this.isBusy = true;
    try {
      while (this.isDue) {
        const isStale = this.isStale;
        this.isDue = this.isStale = false;
        await (isStale ? this.drawAll() : this.drawMoving());
      }
    } finally {
      this.isBusy = false;
    }
  }

  drawAll() {
    const { x, y, scale } = this.view, [width, height] = this.pixels.map((size) => (size * scale) / 2);
    const image = this.storeys.images[this.floor.image], moving = this.content.moving();
    const traces = [
      dots(this.floor.surveyed, { color: "#8fc9aa", size: 4 }),
      ...this.content.still(), ...this.mounted(), ...moving,
    ];
    this.movingTraces = indices(traces.length - moving.length, traces.length - 1);
    this.press(this.index);
    this.chart.classList.toggle("coarse", image?.pixel > scale);
    const title = (text) => ({ text, standoff: 4, font: { size: 11 } });
    return plot(this.chart, traces, {
      margin: { ...PLAN_MARGIN }, dragmode: "pan", plot_bgcolor: image ? "#eef0f3" : "white",
      xaxis: axis({ title: title("x (m)"), range: [x - width, x + width], showgrid: !image }),
      yaxis: axis({ title: title("y (m)"), range: [y - height, y + height], showgrid: !image, scaleanchor: "x" }),
      images: image ? [{
        source: image.source, x: image.x, y: image.y, sizex: image.width, sizey: image.height,
        xref: "x", yref: "y", sizing: "stretch", layer: "below",
      }] : [],
      annotations: this.marksHere.filter(hasMoved).slice(0, MAX_LABELS).map((mark) => this.arrow(mark)),
    }, { scrollZoom: true, showAxisDragHandles: false });
  }

  // A long track would otherwise slow the slider down.
  drawMoving() {
    return Plotly.animate(this.chart, { data: this.content.moving(), traces: this.movingTraces },
      { transition: { duration: 0 }, frame: { duration: 0, redraw: false }, mode: "immediate" });
  }

  // Beside the straight line, so that those of two exchanged anchors do not hide each other.
  arrow({ listed, place }) {
    const [dx, dy] = [place[0] - listed[0], place[1] - listed[1]], length = Math.hypot(dx, dy) || 1;
    const isLong = length > 30 * this.view.scale, aside = isLong ? (4 * this.view.scale) / length : 0;
    return {
      ax: listed[0] - aside * dy, ay: listed[1] + aside * dx, x: place[0] - aside * dy, y: place[1] + aside * dx,
      axref: "x", ayref: "y", text: "", arrowcolor: ORANGE, arrowwidth: 1.5, arrowhead: isLong ? 2 : 0,
      standoff: isLong ? 10 : 0, startstandoff: isLong ? 10 : 0,
    };
  }

  mounted() {
    const marks = this.marksHere, moved = marks.filter(hasMoved), size = marks.length > MAX_LABELS ? 7 : 11;
    const told = (some, key, word) => ({
      hoverinfo: "text",
      hovertext: some.map((mark) => `${literal(shortened(mark.name, 60))}${word}<br>${mark[key].join(", ")} m`),
    });
    const rings = marks.filter((mark) => mark.sigma)
      .map(({ place, sigma }) => ellipse(place[0], place[1], 2.45 * sigma, 2.45 * sigma));
    return [
      line(strokes(rings), GREY, 1),
      dots(placed(moved.map((mark) => mark.listed)), { symbol: "square-open", size: 17, color: ORANGE },
        { name: "listed", ...told(moved, "listed", ", as listed") }),
      dots(placed(marks.filter((mark) => isSame(mark, this.chosen)).map((mark) => mark.place)),
        { size: 26, color: "rgba(31, 102, 193, 0.22)" }),
      dots(placed(marks.map((mark) => mark.place)), {
        size, line: { width: 0 }, symbol: marks.map((mark) => (mark.isLamp ? "star" : "triangle-up")),
        color: marks.map((mark) => (mark.atFault ? RED : mark.isLamp ? ORANGE : INK)),
      }, told(marks, "place", "")),
      this.labels(marks),
    ];
  }

  // Names that would collide share a label, or wait for a closer look.
  labels(marks) {
    const { x, y, scale } = this.view, [width, height] = this.pixels;
    const inView = marks.filter(({ place }) =>
      Math.abs(place[0] - x) < (width * scale) / 2 && Math.abs(place[1] - y) < (height * scale) / 2);
    const urgency = (mark) => 2 * isSame(mark, this.chosen) + Boolean(mark.atFault);
    const groups = [];
    for (const mark of inView.sort((a, b) => urgency(b) - urgency(a))) {
      if (inView.length > MAX_LABELS && !urgency(mark)) break;
      const text = shortened(mark.name);
      const apart = (group, k) => Math.abs(group.place[k] - mark.place[k]) / scale;
      const other = groups.find((group) =>
        apart(group, 1) < LABEL_HEIGHT && apart(group, 0) < (LETTER_WIDTH * (group.text + text).length) / 2);
      if (!other) groups.push({ place: mark.place, text, color: mark.atFault ? RED : INK });
      else if (apart(other, 0) < LABEL_HEIGHT && other.text.length < MAX_LABEL_LENGTH) other.text += `, ${text}`;
    }
    return {
      x: groups.map((group) => group.place[0]), y: groups.map((group) => group.place[1] + 16 * scale),
      text: groups.map((group) => literal(group.text)), textfont: { color: groups.map((group) => group.color) },
      mode: "text", hoverinfo: "skip",
    };
  }

  showKeys() {
    const any = (test) => this.marks.some(test);
    const keys = [
      ...this.content.keys,
      any((mark) => !mark.isLamp) && ["▲", INK, any(hasMoved) ? "Anchors, as found" : "Anchors"],
      any(hasMoved) && ["□", ORANGE, "As listed"],
      any((mark) => mark.atFault) && ["▲", RED, "At fault"],
      any((mark) => mark.sigma) && ["○", GREY, "95 % bound"],
      any((mark) => mark.isLamp) && ["★", ORANGE, "Luminaires"],
      this.storeys.floors.some((floor) => floor.surveyed.x.length) && ["●", "#8fc9aa", "Surveyed"],
      this.storeys.images.some(Boolean) && ["■", "#b0a89a", "Walls"],
    ];
    byId("keys").append(...keys.filter(Boolean).map(([sign, color, label]) =>
      element("span", {}, element("i", { style: `color: ${color}` }, sign), label)));
  }
}
