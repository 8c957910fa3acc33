// The report of a run: the slider, and what it moves on the plan.

const TRACK_COLOURS = ["#2358b8", "#2683c0", "#25a5ac", "#5bb873", "#c4bb34", "#ee9a2a", "#e4602a", "#bb2532"];
const HEAT_TITLES = { range: "Range residuals", azimuth: "Azimuth residuals", light: "Light residuals" };
const LONGEST_PLAY = 60; // seconds
const ARC_PIXELS = 28, NOSE_PIXELS = 20;
const RADIAN = 180 / Math.PI;

class Explorer {
  constructor(data) {
    const { poses, truth, marks } = data, last = poses.t.length - 1;
    Object.assign(this, { data, poses, first: 0, last, pose: last });
    for (const source of data.sources) {
      source.mark = marks.find((mark) => isSame(mark, { name: source.name, isLamp: source.measure === "light" }));
    }
    this.sources = data.sources.filter((source) => source.t.length)
      .sort((a, b) => marks.indexOf(a.mark) - marks.indexOf(b.mark));
    this.source = this.sources.find((source) => source.mark.atFault) ?? this.sources[0];
    this.colourings = [
      ...(data.errors ? [["Error", poses.dx.map((dx, k) => Math.hypot(dx, poses.dy[k]))]] : []),
      ["Claimed bound", poses.bound],
    ];
    this.plan = new Plan(data, {
      extent: { x: [...poses.x, ...(truth?.x ?? [])], y: [...poses.y, ...(truth?.y ?? [])] },
      keys: [
        ["●", INK, "Robot"], ["◯", BLUE, "95 % ellipse"], ["◇", INK, "Start"],
        truth && ["▬", TRUTH_GREY, "Truth"], this.source && ["─", "#8fa9c9", "Readings"],
      ],
      still: () => this.track(),
      moving: () => this.robot(),
      onMark: (mark) => this.chooseMark(mark),
      onPlace: (place, reach) => this.goNear(place, reach),
    });
    const whole = [Math.min(0, poses.t[0]), Math.max(poses.t[last], 0.1)];
    this.timeline = new Timeline(whole, (time) => this.goToTime(time), (span) => this.setSpan(span));
    this.addPanels();
  }

  addPanels() {
    const { data, poses, timeline, sources } = this, { errors } = data;
    const bounded = (id, title, more) => timeline.add(id, boundPanel(data, { title, unit: "m", ...more }));
    bounded("position", errors ? "Horizontal error" : "Claimed 95 % bound",
      { bounds: poses.bound, errors: errors?.horizontal });
    const height = { bounds: poses.heightBound, isSigned: true };
    if (errors?.height && (!data.heightIsFixed || errors.height.some(Boolean))) {
      bounded("height", "Height error", { ...height, errors: errors.height });
    } else if (!data.heightIsFixed) bounded("height", "Height", { ...height, about: poses.z });
    const heading = { bounds: poses.yawBound, unit: "°" };
    if (errors && known(errors.heading).length) {
      bounded("heading", "Heading error", { ...heading, errors: errors.heading, isSigned: true });
    } else if (known(poses.yawBound).length) bounded("heading", "Claimed 95 % bound of heading", heading);
    if (known(poses.floor).length) timeline.add("floor", floorPanel(data));
    const choose = (source) => this.choose(source);
    for (const [measure, title] of Object.entries(HEAT_TITLES)) {
      const own = sources.filter((source) => source.measure === measure);
      if (own.length) timeline.add(`${measure}-residuals`, heatPanel(own, title, choose));
    }
    if (sources.length) {
      const panel = sourcePanel(data, sources, () => this.source, (pose) => this.heardAt(pose), choose);
      this.sourcePanel = timeline.add("source", panel);
    }
  }

  async start() {
    const slider = Object.assign(byId("slider"), { max: this.last, oninput: () => this.goTo(Number(slider.value)) });
    byId("play").onclick = () => this.play(!this.isPlaying);
    byId("whole-run").onclick = () => this.setSpan(this.timeline.whole);
    for (const button of document.querySelectorAll("[data-time]")) {
      button.onclick = () => this.setSpan(this.timeline.whole).then(() => this.goToTime(Number(button.dataset.time)));
    }
    this.pressColouring = choice(byId("colours"), "Colour", this.colourings.map(([label]) => label), (k) => {
      this.setColouring(k);
      this.plan.draw();
    });
    this.highlight = tableChoice((entry) => {
      this.chooseMark(entry);
      byId("source")?.scrollIntoView({ block: "nearest" });
    });
    this.plan.chosen = this.source?.mark;
    this.highlight(this.plan.chosen);
    this.setColouring(0);
    this.plan.index = Math.max(this.plan.indexOf(this.poses.floor[this.pose]), 0);
    this.tell();
    await this.plan.start();
    await this.timeline.start();
  }

  setColouring(index) {
    const values = this.colourings[index][1];
    const settled = values.filter((_, k) => this.poses.t[k] >= this.data.scoredFrom);
    const top = Number(Math.max(quantile(settled, 0.99), 0.001).toPrecision(2)), count = TRACK_COLOURS.length;
    const shade = (value) => Math.min(Math.floor((count * value) / top), count - 1);
    this.shades = values.map((value) => (Number.isNaN(value) ? -1 : shade(value)));
    this.pressColouring(index);
    byId("scale").replaceChildren(
      "0 ", ...TRACK_COLOURS.map((colour) => element("i", { style: `background: ${colour}` })), ` ${top} m or more`);
  }

  // Truth, and the part of the track that is in the span, in a trace for each shade. The worst lie on top.
  track() {
    const { poses, plan, shades } = this, { truth } = this.data;
    const here = (table, rows) => rows.filter((k) => plan.holds(table.floor[k]));
    const isJoined = (before, row) => row === before + 1 && !poses.followsGap[row];
    const rows = here(poses, indices(this.first, this.last)), traces = [];
    if (this.isZoomed) {
      traces.push(line(broken(here(poses, indices(0, poses.t.length - 1)), poses.x, poses.y, isJoined), "#e1e5ea", 1));
    }
    if (truth) {
      const shown = this.isZoomed ? within(truth.t, this.timeline.span) : indices(0, truth.t.length - 1);
      const points = broken(here(truth, shown), truth.x, truth.y, (before, row) => row === before + 1);
      traces.push(line(points, TRUTH_GREY, 7));
    }
    const colours = [INK, ...TRACK_COLOURS], lines = colours.map(() => []), alone = colours.map(() => []);
    let previous = null;
    rows.forEach((row, k) => {
      const point = [poses.x[row], poses.y[row]];
      if (!isJoined(rows[k - 1], row)) {
        previous = null;
        if (!isJoined(row, rows[k + 1])) alone[shades[row] + 1].push(point);
        return;
      }
      const shade = Math.max(shades[row - 1], shades[row]) + 1;
      if (shade !== previous) lines[shade].push([[poses.x[row - 1], poses.y[row - 1]]]);
      lines[shade].at(-1).push(point);
      previous = shade;
    });
    colours.forEach((color, k) => {
      if (lines[k].length) traces.push(line(strokes(lines[k]), color, k ? 2.6 : 1, { name: "track" }));
      if (alone[k].length) traces.push(dots(placed(alone[k]), { color, size: 5 }, { name: "track" }));
    });
    const start = placed(here(poses, [0]).map((k) => [poses.x[k], poses.y[k]]));
    return [...traces, dots(start, { symbol: "diamond", size: 9, color: "white", line: { color: INK, width: 1.5 } })];
  }

  // The newest residual of each source that was heard just before a pose.
  heardAt(pose) {
    const { shown, shownFor, sources } = this.data, heard = new Map();
    const from = firstFrom(this.poses.t, this.poses.t[pose] - shownFor);
    for (let k = firstFrom(shown.pose, from); shown.pose[k] <= pose; k++) {
      heard.set(sources[shown.source[k]], shown.value[k]);
    }
    return heard;
  }

  // A spoke from the source to where its reading puts the robot. A range has an arc there, or a whole circle.
  reading(source, residual) {
    const [x, y, z] = ["x", "y", "z"].map((name, k) => this.poses[name][this.pose] - source.mark.listed[k]);
    const [east, north] = source.mark.listed, level = Math.hypot(x, y), towards = Math.atan2(y, x);
    const at = (radius, turn) => [east + radius * Math.cos(towards + turn), north + radius * Math.sin(towards + turn)];
    if (source.measure !== "range") {
      return { spoke: [[east, north], at(level, source.measure === "azimuth" ? residual / RADIAN : 0)], arc: [] };
    }
    const radius = Math.sqrt(Math.max(Math.max(Math.hypot(level, z) + residual, 0) ** 2 - z ** 2, 0));
    const [half, steps] = source === this.source
      ? [Math.PI, 90] : [Math.min((ARC_PIXELS * this.plan.view.scale) / radius, Math.PI), 8];
    const arc = indices(-steps, steps).map((k) => at(radius, (k * half) / steps));
    return { spoke: [[east, north], at(radius, 0)], arc };
  }

  robot() {
    const { poses, plan, pose } = this, shown = (lines) => strokes(plan.holds(poses.floor[pose]) ? lines : []);
    const [x, y, yaw] = [poses.x[pose], poses.y[pose], poses.yaw[pose] / RADIAN];
    const readings = [...this.heardAt(pose)].filter(([source]) => plan.holds(source.mark.floor))
      .map(([source, residual]) => ({ ...this.reading(source, residual), isChosen: source === this.source }));
    const others = readings.filter((one) => !one.isChosen), chosen = readings.find((one) => one.isChosen);
    const rim = ellipse(x, y, poses.bound[pose], poses.minor[pose], poses.tilt[pose] / RADIAN);
    const nose = NOSE_PIXELS * plan.view.scale, truth = [x - poses.dx[pose], y - poses.dy[pose]];
    const traces = {
      spokes: line(shown(others.map((one) => one.spoke)), "rgba(90, 130, 180, 0.35)", 1),
      ranges: line(shown(others.map((one) => one.arc)), "rgba(90, 130, 180, 0.8)", 1),
      chosen: line(shown(chosen ? [chosen.spoke, chosen.arc] : []), "rgba(31, 102, 193, 0.55)", 1),
      ellipse: line(shown([rim]), BLUE, 1.5, { fill: "toself", fillcolor: "rgba(31, 102, 193, 0.15)" }),
      heading: line(shown([[[x, y], [x + nose * Math.cos(yaw), y + nose * Math.sin(yaw)]]]), INK, 2),
      truth: dots(shown([[truth]]), { size: 8, color: TRUTH_GREY, line: { color: INK, width: 1 } }),
      robot: dots(shown([[[x, y]]]), { size: 9, color: INK, line: { color: "white", width: 1.5 } }),
    };
    return Object.entries(traces).map(([name, trace]) => ({ ...trace, name }));
  }

  goTo(pose) {
    this.pose = pose;
    this.tell();
    if (!this.plan.goToFloor(this.poses.floor[pose])) this.plan.move();
  }

  goToTime(time) {
    this.goTo(Math.min(Math.max(nearest(this.poses.t, time), this.first), this.last));
  }

  goNear({ x, y }, reach) {
    const { poses } = this, distance = (k) => Math.hypot(poses.x[k] - x, poses.y[k] - y);
    const near = indices(this.first, this.last).filter((k) => this.plan.holds(poses.floor[k]) && distance(k) < reach);
    if (near.length) this.goTo(near.reduce((best, k) => (distance(k) < distance(best) ? k : best)));
  }

  tell() {
    const { poses, pose } = this, time = poses.t[pose];
    byId("slider").value = pose;
    byId("now").textContent = `${time.toFixed(2)} s`;
    const parts = ["x", "y", "z"].map((name) => `${name} ${poses[name][pose].toFixed(2)} m`);
    if (!Number.isNaN(poses.yaw[pose])) parts.push(`heading ${poses.yaw[pose]}°`);
    byId("pose").textContent = [...parts, `stamp ${(this.data.origin + time).toFixed(2)}`].join(" · ");
    this.timeline.point(time, pose);
  }

  // The slider and the coloured track keep to the span of the plots.
  async setSpan(span) {
    if (span === this.timeline.span) return;
    const { t } = this.poses;
    [this.first, this.last] = span.map((time) => nearest(t, time));
    Object.assign(byId("slider"), { min: this.first, max: this.last });
    this.isZoomed = span !== this.timeline.whole;
    byId("whole-run").disabled = !this.isZoomed;
    await this.timeline.setSpan(span);
    this.goToTime(t[this.pose]);
    await this.plan.draw();
  }

  chooseMark(mark) {
    const source = this.sources.find((one) => isSame(one.mark, mark));
    if (source) this.choose(source);
  }

  choose(source) {
    [this.source, this.plan.chosen] = [source, source.mark];
    this.highlight(source.mark);
    this.timeline.draw(this.sourcePanel);
    this.tell();
    this.plan.draw();
  }

  play(isPlaying) {
    const { t } = this.poses, button = byId("play");
    this.isPlaying = isPlaying;
    button.textContent = isPlaying ? "Pause" : "Play";
    button.setAttribute("aria-pressed", isPlaying);
    cancelAnimationFrame(this.nextFrame);
    if (!isPlaying) return;
    if (this.pose === this.last) this.goTo(this.first);
    let then = performance.now(), ahead = 0;
    const advance = () => {
      const now = performance.now(), speed = Math.max((t[this.last] - t[this.first]) / LONGEST_PLAY, 1);
      const time = t[this.pose] + ahead + (speed * (now - then)) / 1000;
      this.goToTime(time);
      [then, ahead] = [now, time - t[this.pose]];
      if (this.pose === this.last) this.play(false);
      else this.nextFrame = requestAnimationFrame(advance);
    };
    this.nextFrame = requestAnimationFrame(advance);
  }
}

function drawDistribution(percentiles) {
  const chart = byId("cdf"), step = 100 / (percentiles.length - 1), marked = [50, 95];
  const at = (share) => percentiles[Math.round(share / step)];
  return plot(chart, [
    line({ x: percentiles, y: percentiles.map((_, k) => k * step) }, BLUE, 2,
      { hoverinfo: "all", hovertemplate: "%{y:.0f} % within %{x:.3f} m<extra></extra>" }),
    dots({ x: marked.map(at), y: marked }, { color: BLUE, size: 7 }, {
      mode: "markers+text", textposition: "bottom right",
      text: marked.map((share) => `${share} %: ${at(share).toFixed(3)} m`),
    }),
  ], {
    margin: { ...TIME_MARGIN }, dragmode: false,
    xaxis: axis({ range: [0, Math.max(1.4 * at(99), 0.001)], ticksuffix: " m" }),
    yaxis: axis({ range: [0, 104], ticksuffix: " %" }),
  });
}

async function draw(data) {
  byId("cdf-card").hidden = !data.errors;
  await new Explorer(data).start();
  if (!data.errors) return;
  await drawDistribution(data.errors.percentiles);
  onResize(byId("cdf"), () => drawDistribution(data.errors.percentiles));
}
