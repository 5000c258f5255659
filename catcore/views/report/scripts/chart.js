// Every chart is one SVG with its legend inside, so that what is saved is what is seen.

const [INK, GREY, RULE] = ["#17212b", "#66727f", "#b9c2cc"];
const FONT = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
const RULER = document.createElement("canvas").getContext("2d");
const textWidth = (text, size) => Object.assign(RULER, { font: `${size}px ${FONT}` }).measureText(text).width;

const extent = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

function roundTicks(low, high, count) {
  const rough = (high - low) / count;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((multiple) => multiple * unit >= rough * 0.8);
  const ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) ticks.push(Number((i * step).toPrecision(10)));
  return ticks;
}

function padded([low, high], share = 0.04) {
  const margin = (high - low) * share || 0.5;
  return [low - margin, high + margin];
}

class Chart {
  // `x` and `y` are the axes' ranges. A `small` chart cannot be saved: it opens a larger one.
  constructor(parent, { height, x, y, label, margin = {}, small = false }) {
    const width = Math.max(parent.clientWidth, 120);
    const { left = 52, right = 10, top = 8, bottom = 42 } = margin;
    Object.assign(this, { width, label, left, top, right: width - right, bottom: height - bottom, xRange: x, yRange: y });
    this.root = svg("svg", { width, role: "img", "aria-label": label, "font-family": FONT, fill: INK });
    this.add("rect", { width: "100%", height: "100%", fill: "#fff" });
    // A nested SVG cuts off whatever runs past the axes.
    const frame = { x: left, y: top, width: this.right - left, height: this.bottom - top };
    this.inside = this.add("svg", { ...frame, viewBox: Object.values(frame).join(" ") });
    this.resize(height);
    const buttons = [saveButton("SVG", label, () => save(`${label}.svg`, this.source)), saveButton("PNG", label, () => this.savePng())];
    parent.replaceChildren(html("div", { class: "chart" }, this.root, !small && html("div", { class: "tools" }, ...buttons)));
  }

  resize(height) {
    this.height = height;
    fill(this.root, { height, viewBox: `0 0 ${this.width} ${height}` }, []);
  }

  get source() {
    return new XMLSerializer().serializeToString(this.root);
  }

  async savePng() {
    const image = html("img", { src: `data:image/svg+xml,${encodeURIComponent(this.source)}` });
    await image.decode();
    const canvas = html("canvas", { width: 3 * this.width, height: 3 * this.height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    canvas.toBlob((blob) => save(`${this.label}.png`, blob));
  }

  x(value) {
    return Math.round(10 * (this.left + ((value - this.xRange[0]) / (this.xRange[1] - this.xRange[0])) * (this.right - this.left))) / 10;
  }

  y(value) {
    return Math.round(10 * (this.bottom - ((value - this.yRange[0]) / (this.yRange[1] - this.yRange[0])) * (this.bottom - this.top))) / 10;
  }

  add(tag, attributes, ...children) {
    return this.root.appendChild(svg(tag, attributes, ...children));
  }

  // At a place in pixels. It is cut short where it would be wider than `room`.
  text(text, x, y, { anchor = "middle", size = 11, colour = GREY, room = Infinity, turned = false } = {}) {
    let length = Math.min(text.length, 200);
    while (length > 2 && room < Infinity && textWidth(shortened(text, length), size) > room) length--;
    const transform = turned ? `rotate(-90 ${x} ${y})` : undefined;
    return this.add("text", { x, y, transform, "text-anchor": anchor, "font-size": size, fill: colour }, shortened(text, length));
  }

  // `xTicks` are [value, text, room (optional)], for an axis whose labels are not its values.
  axes(xLabel, yLabel, xTicks = null) {
    const { left, right, top, bottom } = this;
    xTicks ??= roundTicks(...this.xRange, Math.min((right - left) / 44, 6)).map((value) => [value, withMinus(String(value))]);
    let path = `M${left} ${top}V${bottom}H${right}`;
    for (const [value, text, room] of xTicks) {
      path += `M${this.x(value)} ${bottom}v4`;
      this.text(text, this.x(value), bottom + 16, { room });
    }
    for (const value of roundTicks(...this.yRange, Math.min((bottom - top) / 32, 6))) {
      path += `M${left} ${this.y(value)}h-4`;
      this.text(withMinus(String(value)), left - 6, this.y(value) + 4, { anchor: "end" });
    }
    this.add("path", { d: path, fill: "none", stroke: GREY });
    if (xLabel) this.text(xLabel, (left + right) / 2, bottom + 34, { size: 12, colour: INK, room: right - left + 16 });
    if (yLabel) this.text(yLabel, 12, (top + bottom) / 2, { size: 12, colour: INK, room: bottom - top + 12, turned: true });
    return this;
  }

  // Keys are [colour or null, text]. They flow in rows below the chart, which grows to hold them.
  legend(keys, title = null) {
    let [x, y] = [4, this.height + 12];
    for (const [colour, text] of [...(title ? [[null, `${title}:`]] : []), ...keys]) {
      const indent = colour ? 15 : 0;
      const width = indent + textWidth(text, 12);
      if (x > 4 && x + width > this.width) [x, y] = [4, y + 18];
      if (colour) this.add("rect", { x, y: y - 10, width: 11, height: 11, rx: 2, fill: colour, stroke: "#0002" });
      this.text(text, x + indent, y, { anchor: "start", size: 12, colour: INK, room: this.width - x - indent }).classList.add("key");
      x += width + 14;
    }
    this.resize(y + 6);
    return this;
  }

  dots(points, radius, colour, opacity = 1) {
    const circles = points.map(({ x, y }) => svg("circle", { cx: this.x(x), cy: this.y(y), r: radius }));
    this.inside.append(fill(svg("g"), { fill: colour, "fill-opacity": opacity }, circles));
  }

  // `points` are [x, y]. The style may make it an area.
  line(points, stroke, width, style = {}) {
    const d = points.map(([x, y], i) => `${i ? "L" : "M"}${this.x(x)} ${this.y(y)}`).join("");
    this.inside.append(svg("path", { d, stroke, "stroke-width": width, "stroke-linecap": "round", "stroke-linejoin": "round", fill: "none", ...style }));
  }

  // `find` takes a place in pixels to what lies there: {text, address (optional)}, or null.
  respond(find) {
    const under = ({ clientX, clientY }) => {
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(this.root.getScreenCTM().inverse());
      return find(x, y);
    };
    this.root.addEventListener("mousemove", (event) => {
      const found = under(event);
      this.root.style.cursor = found?.address ? "pointer" : "";
      showTooltip(found?.text, event.clientX + 14, event.clientY + 14);
    });
    this.root.addEventListener("click", (event) => under(event)?.address && go(under(event).address));
  }

  respondToNearest(points, describe) {
    this.respond((x, y) => {
      let [nearest, least] = [null, 10 ** 2];
      for (const point of points) {
        const distance = (this.x(point.x) - x) ** 2 + (this.y(point.y) - y) ** 2;
        if (distance < least) [nearest, least] = [point, distance];
      }
      return nearest && describe(nearest);
    });
  }
}

// As `Drawing` in plots/drawing.py, but with an object for each sample that is drawn.
function unpackPanel(panel) {
  const [x, y] = [panel.x, panel.y].map((place) => unpackValues(DATA.series[place]));
  const marks = "marks" in panel && unpackGroups(DATA.series[panel.marks]);
  const points = x.map((_, sample) => ({ sample, x: x[sample], y: y[sample], ...(marks ? marks[sample] : { group: 0 }) }));
  return {
    ...panel,
    caption: DATA.series[panel.caption],
    points: points.filter((point) => point.group >= 0 && point.x !== null && point.y !== null),
    groups: panel.groups.map(([label, colour, n, xs, ys]) => ({ label, colour, n, line: xs.map((at, i) => [at, ys[i]]) })),
  };
}

// The panels of the view that is named `by`. Any other phenotype colours the pair's own plot.
function panelsOf(pair, by) {
  const { panels } = PLOTS.get(pair.pair_id);
  const named = panels.filter(({ name }) => name === by).map(unpackPanel);
  if (named.length) return named;
  return [COLOURINGS.has(by) ? recoloured(unpackPanel(panels[0]), COLOURINGS.get(by)) : unpackPanel(panels[0])];
}

// Repeats `by_context` of plots/drawing.py, since no page could hold each pair's lines for each phenotype.
function recoloured(panel, colouring) {
  const [marks, unknown] = [unpackGroups(colouring.marks), colouring.groups.length];
  const points = panel.points.map(({ sample, x, y }) => ({ sample, x, y, group: marks[sample].group < 0 ? unknown : marks[sample].group }));
  const members = groupBy(points, "group");
  const groups = [...colouring.groups, ["No value", DATA.no_value]].map(([name, colour], group) => {
    const inside = members.get(group) ?? [];
    const fit = group === unknown ? null : leastSquares(inside);
    const label = `${name}: ${fit ? `slope ${withError(fit.slope, fit.error)}, ` : ""}n = ${inside.length}`;
    return { label, colour, n: inside.length, line: fit?.line ?? [] };
  });
  return { points, groups, name: colouring.name, caption: "Plain least-squares lines in each group, for exploring. They are no test of a difference." };
}

function leastSquares(points) {
  const ends = extent(points.map(({ x }) => x));
  if (points.length < 5 || ends[0] === ends[1]) return null;
  const mean = (of) => points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const [x0, y0] = [mean(({ x }) => x), mean(({ y }) => y)];
  const spread = mean(({ x }) => (x - x0) ** 2);
  const slope = mean(({ x, y }) => (x - x0) * (y - y0)) / spread;
  const error = Math.sqrt(mean(({ x, y }) => (y - y0 - slope * (x - x0)) ** 2) / (points.length - 2) / spread);
  return { slope, error, line: ends.map((x) => [x, y0 + slope * (x - x0)]) };
}

// With `levels`, x is a place in that list, and each level's samples are spread out in a strip.
function drawScatter(parent, { points, groups, levels, xlabel = "", ylabel = "" }, frame) {
  if (levels) points = points.map((point) => ({ ...point, x: Math.round(point.x) + 0.6 * (((point.sample * 0.618034) % 1) - 0.5) }));
  const range = (axis) => padded(points.length ? extent(points.map((point) => point[axis])) : [0, 1]);
  const chart = new Chart(parent, { x: levels ? [-0.6, levels.length - 0.4] : range("x"), y: range("y"), ...frame });
  const radius = Number(Math.min(Math.max(0.19 * Math.sqrt(((chart.right - chart.left) * frame.height) / points.length), 1.2), 3.2).toFixed(1));
  // The largest group goes beneath the others.
  for (const [group, members] of [...groupBy(points, "group")].sort(([, a], [, b]) => b.length - a.length)) {
    const { colour } = groups[group];
    chart.dots(members.filter(({ pale, outlier }) => pale && !outlier), radius, colour, 0.25);
    chart.dots(members.filter(({ pale, outlier }) => !pale && !outlier), radius, colour, groups.length > 1 ? 0.7 : 0.5);
    const cross = ({ x, y }) => `M${chart.x(x) - radius} ${chart.y(y) - radius}l${2 * radius} ${2 * radius}m0 ${-2 * radius}l${-2 * radius} ${2 * radius}`;
    chart.line([], colour, radius / 2, { d: members.filter(({ outlier }) => outlier).map(cross).join("") });
  }
  // A white edge keeps a line apart from the points of its own colour.
  for (const { line, colour } of groups) {
    chart.line(line, "#fff", 4.4);
    chart.line(line, groups.length > 1 ? colour : INK, 2.4);
  }
  chart.axes(xlabel, ylabel, levels?.map((level, i) => [i, level, (chart.right - chart.left) / levels.length - 2]));
  if (frame.small) return chart;
  chart.respondToNearest(points, ({ sample, group, outlier }) => ({
    text: [!frame.anonymous && sampleName(sample), outlier && "An outlier", groups[group].label].filter(Boolean).join("\n"),
  }));
  const outliers = points.filter((point) => point.outlier).length;
  const marks = [outliers && `✕ Outliers: ${outliers}`, points.some(({ pale }) => pale) && `Pale: under ${100 * DATA.certain}% sure`];
  return chart.legend([...groups.filter(({ n }) => n).map(({ colour, label }) => [colour, label]), ...marks.filter(Boolean).map((text) => [null, text])]);
}

// Small plots, each of which opens its pair's card. An entry is {pair, by, title, caption}.
function drawGallery(parent, entries) {
  entries = entries.filter(({ pair }) => PLOTS.has(pair?.pair_id));
  const figures = entries.map(({ pair, by, title, caption }) =>
    html("a", { href: linkTo(pair, by, parent) }, html("b", {}, title), html("small", {}, caption), html("div")));
  parent.replaceChildren(html("div", { class: "gallery" }, ...figures));
  entries.forEach(({ pair, by }, i) => {
    const place = figures[i].lastChild;
    const frame = { height: Math.round(0.82 * place.clientWidth), margin: { left: 28, right: 8, top: 4, bottom: 20 }, small: true };
    drawScatter(place, { ...panelsOf(pair, by)[0], xlabel: "", ylabel: "" }, { ...frame, label: pairName(pair) });
  });
}

// What a gallery's axes are, and its colours if it is coloured by a context.
function galleryKey(by, detail) {
  const keys = (COLOURINGS.get(by)?.groups ?? []).map(([level, colour]) =>
    html("span", {}, html("i", { class: "swatch", style: `background: ${colour}` }), `${level}\u2003`));
  return note(...keys, `Across: ${DATA.axes.methylation}. Up: ${DATA.axes.expression}${detail ? `, ${detail}` : ""}.`);
}

const mixed = (from, to, share) => `rgb(${from.map((channel, i) => Math.round(channel + share * (to[i] - channel)))})`;

// A sample's level or number, or null.
function valuesOf({ marks, groups, values }) {
  return values ? unpackValues(values).map((value) => value && Number(value.toPrecision(3))) : unpackGroups(marks).map(({ group }) => groups[group]?.[0] ?? null);
}

// Levels and programmes have the colours of the scatter plots. Any other number runs from pale to dark.
function trackOf(colouring, samples) {
  const { name, kind, marks, groups } = colouring;
  const [codes, values] = [unpackGroups(marks), valuesOf(colouring)];
  const track = { name, text: (column) => `${name}: ${values[samples[column]] ?? "missing"}` };
  if (!colouring.values || kind === "programme") {
    return { ...track, colour: (column) => groups[codes[samples[column]].group]?.[1] ?? "#fff", keys: groups.map(([level, shade]) => [shade, level]) };
  }
  const sorted = values.filter((value) => value !== null).sort((a, b) => a - b);
  const [low, high] = [0.02, 0.98].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  const shade = (value) => (value === null ? "#fff" : mixed([226, 233, 222], [16, 68, 48], Math.min(Math.max((value - low) / (high - low || 1), 0), 1)));
  return { ...track, colour: (column) => shade(values[samples[column]]), keys: [low, high].map((end) => [shade(end), decimal(end)]) };
}

// A column for each sample, under tracks of `colourings`. A row is {name, colour(column), text(column), address}.
function drawHeatMap(parent, { samples, colourings, rows: pairRows, label, axis, keys, title }) {
  const tracks = colourings.map((colouring) => trackOf(colouring, samples));
  const rows = tracks.length ? [...tracks, null, ...pairRows] : pairRows;
  const rowHeight = rows.length > 24 ? 13 : 18;
  const chart = new Chart(parent, {
    height: rows.length * rowHeight + 26, x: [0, samples.length], y: [rows.length, 0],
    margin: { left: parent.clientWidth < 500 ? 92 : 120, right: 0, top: 2, bottom: 24 }, label,
  });
  const canvas = html("canvas", { width: samples.length, height: rows.length * rowHeight });
  const pen = canvas.getContext("2d");
  rows.forEach((row, i) => {
    if (!row) return;
    samples.forEach((_, column) => Object.assign(pen, { fillStyle: row.colour(column) }).fillRect(column, i * rowHeight, 1, rowHeight - 1));
    chart.text(row.name, chart.left - 5, chart.y(i + 0.5) + 3, { anchor: "end", colour: INK, room: chart.left - 8 });
  });
  const place = { x: chart.left, y: chart.top, width: chart.right - chart.left, height: canvas.height };
  chart.add("image", { ...place, href: canvas.toDataURL(), preserveAspectRatio: "none", "image-rendering": "pixelated" });
  chart.text(axis, chart.x(samples.length / 2), chart.bottom + 16, { size: 12, colour: INK, room: place.width });
  chart.respond((x, y) => {
    const [row, column] = [rows[Math.floor((y - chart.top) / rowHeight)], Math.floor(((x - chart.left) / place.width) * samples.length)];
    if (!row || column >= samples.length) return null;
    return { text: column < 0 ? row.name : `${sampleName(samples[column])}\n${row.text(column)}`, address: row.address };
  });
  for (const legend of [{ keys, name: title }, ...tracks]) chart.legend(legend.keys, legend.name);
}
