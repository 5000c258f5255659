// The frame, axes and tooltips of every chart.

const [INK, GREY, HIT_COLOUR] = ["#1d2530", "#75818f", "#c51b3a"];
const decimalTick = (value) => withMinus(String(value));

// Charts are drawn to the width that they have, so each is drawn again when that changes.
function keepDrawn(element, draw) {
  let width = 0;
  const drawIfResized = () => {
    if (element.clientWidth === 0 || element.clientWidth === width) return;
    width = element.clientWidth;
    draw();
  };
  new ResizeObserver(() => setTimeout(drawIfResized, 100)).observe(element);
  drawIfResized();
  return drawIfResized;
}

const extent = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

function roundTicks(low, high, count = 6) {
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

// Many marks go on a canvas, for speed; axes and text go on an SVG above it, where they stay sharp.
class Chart {
  constructor(parent, { height, x, y, label, margin = {} }) {
    const width = Math.max(parent.clientWidth, 120);
    const { left = 52, right = 10, top = 8, bottom = 42 } = margin;
    Object.assign(this, { left, top, right: width - right, bottom: height - bottom, xRange: x, yRange: y });
    const density = Math.max(window.devicePixelRatio, 2);
    const canvas = html("canvas", { width: width * density, height: height * density });
    this.pen = canvas.getContext("2d");
    this.pen.scale(density, density);
    this.overlay = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
    parent.replaceChildren(html("div", { class: "chart" }, canvas, this.overlay));
  }

  x(value) {
    return this.left + ((value - this.xRange[0]) / (this.xRange[1] - this.xRange[0])) * (this.right - this.left);
  }

  y(value) {
    return this.bottom - ((value - this.yRange[0]) / (this.yRange[1] - this.yRange[0])) * (this.bottom - this.top);
  }

  add(tag, attributes, ...children) {
    return this.overlay.appendChild(svg(tag, attributes, ...children));
  }

  // Text that is cut short where it would run past `room` pixels.
  text(text, attributes, room = Infinity) {
    const fitted = (length) => shortened(text, Math.max(length, 2));
    this.pen.font = `${attributes.class ? 11 : 12}px system-ui, "Segoe UI", Helvetica, Arial, sans-serif`;
    let length = Math.min(text.length, 200);
    while (length > 2 && room < Infinity && this.pen.measureText(fitted(length)).width > room) length--;
    return this.add("text", attributes, fitted(length));
  }

  // `xTicks` are [value, text, room (optional)], for an axis whose labels are not its values.
  axes(xLabel, yLabel, xTicks = null) {
    const { left, right, top, bottom } = this;
    xTicks ??= roundTicks(...this.xRange, Math.min((right - left) / 44, 6)).map((value) => [value, decimalTick(value)]);
    let path = `M${left} ${top}V${bottom}H${right}`;
    for (const [value, text, room] of xTicks) {
      path += `M${this.x(value)} ${bottom}v4`;
      this.text(text, { class: "tick", x: this.x(value), y: bottom + 16, "text-anchor": "middle" }, room);
    }
    for (const value of roundTicks(...this.yRange, Math.min((bottom - top) / 32, 6))) {
      path += `M${left} ${this.y(value)}h-4`;
      this.text(decimalTick(value), { class: "tick", x: left - 6, y: this.y(value) + 4, "text-anchor": "end" });
    }
    this.add("path", { d: path, fill: "none", stroke: "#59636f" });
    this.text(xLabel, { x: (left + right) / 2, y: bottom + 34, "text-anchor": "middle" }, right - left + 16);
    this.text(yLabel, { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, bottom - top + 12);
  }

  dot(x, y, radius, colour) {
    this.pen.fillStyle = colour;
    this.pen.beginPath();
    this.pen.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    this.pen.fill();
  }

  line(points, colour, width, dashes = []) {
    this.trace(points, { strokeStyle: colour, lineWidth: width, lineCap: "round", lineJoin: "round" }, (pen) => {
      pen.setLineDash(dashes);
      pen.stroke();
    });
  }

  area(points, colour, opacity) {
    this.trace(points, { fillStyle: colour, globalAlpha: opacity }, (pen) => pen.fill());
  }

  // Makes a path of the points, for `paint` to paint within the axes.
  trace(points, style, paint) {
    const { pen } = this;
    pen.save();
    pen.beginPath();
    pen.rect(this.left, this.top, this.right - this.left, this.bottom - this.top);
    pen.clip();
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(this.x(x), this.y(y));
    paint(Object.assign(pen, style));
    pen.restore();
  }

  // `find` takes a place on the chart to what lies there: {text, choose (optional)}, or null.
  respond(find) {
    const tooltip = byId("tooltip");
    const under = (event) => {
      const place = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.overlay.getScreenCTM().inverse());
      return find(place.x, place.y);
    };
    this.overlay.addEventListener("mousemove", (event) => {
      const found = under(event);
      tooltip.hidden = !found;
      this.overlay.style.cursor = found?.choose ? "pointer" : "";
      if (!found) return;
      // An open dialog covers all that lies outside it.
      (this.overlay.closest("dialog") ?? document.body).append(tooltip);
      tooltip.textContent = found.text;
      tooltip.style.left = "0";
      tooltip.style.left = `${Math.max(Math.min(event.clientX + 14, window.innerWidth - tooltip.offsetWidth - 20), 0)}px`;
      tooltip.style.top = `${Math.min(event.clientY + 14, window.innerHeight - tooltip.offsetHeight - 4)}px`;
    });
    this.overlay.addEventListener("mouseleave", () => (tooltip.hidden = true));
    this.overlay.addEventListener("click", (event) => under(event)?.choose?.());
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

// Heat maps of patients, under tracks of their phenotypes.

const MAX_TRACKS = 6;

const mixed = (from, to, share) => `rgb(${from.map((channel, i) => Math.round(channel + share * (to[i] - channel)))})`;

// Levels and programmes have the colours of the scatter plots.
// Any other number runs from pale to dark between its 2nd and 98th percentiles.
function trackOf({ name, kind, marks, groups, values }, samples) {
  const [codes, exact] = [unpackGroups(marks), values && unpackValues(values)];
  const text = (sample) => (codes[sample].group < 0 ? "missing" : exact ? decimal(exact[sample]) : groups[codes[sample].group][0]);
  const track = { name, text: (column) => `${name}: ${text(samples[column])}` };
  if (!exact || kind === "programme") {
    const colour = (column) => groups[codes[samples[column]].group]?.[1] ?? "#fff";
    return { ...track, colour, keys: groups.map(([level, shade]) => [shade, level]) };
  }
  const sorted = exact.filter((value) => value !== null).sort((a, b) => a - b);
  const [low, high] = [0.02, 0.98].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  const shade = (value) => (value === null ? "#fff" : mixed([226, 233, 222], [16, 68, 48], Math.min(Math.max((value - low) / (high - low || 1), 0), 1)));
  return { ...track, colour: (column) => shade(exact[samples[column]]), keys: [low, high].map((end) => [shade(end), decimal(Number(end.toPrecision(2)))]) };
}

// A row is {name, colour(column), text(column), choose (optional)}.
function drawRows(parent, { samples, colourings, rows: pairRows, label, axis }) {
  const tracks = colourings.map((colouring) => trackOf(colouring, samples));
  const rows = tracks.length ? [...tracks, null, ...pairRows] : pairRows;
  const rowHeight = rows.length > 24 ? 13 : 18;
  const chart = new Chart(parent, {
    height: rows.length * rowHeight + 26, x: [0, samples.length], y: [rows.length, 0],
    margin: { left: parent.clientWidth < 500 ? 92 : 120, right: 0, top: 2, bottom: 24 }, label,
  });

  // Edges on whole device pixels, or pale seams would show between the cells.
  const density = chart.pen.getTransform().a;
  const edge = (column) => Math.round(chart.x(column) * density) / density;
  rows.forEach((row, i) => {
    if (!row) return;
    for (let column = 0; column < samples.length; column++) {
      chart.pen.fillStyle = row.colour(column);
      chart.pen.fillRect(edge(column), chart.y(i), edge(column + 1) - edge(column), rowHeight - 1);
    }
    const place = { x: chart.left - 5, y: chart.y(i + 0.5) + 3, "text-anchor": "end" };
    chart.text(row.name, { class: row.choose ? "row" : "row track", ...place }, chart.left - 14);
  });
  chart.text(axis, { x: chart.x(samples.length / 2), y: chart.bottom + 16, "text-anchor": "middle" }, chart.right - chart.left);
  chart.respond((x, y) => {
    const row = rows[Math.floor((y - chart.top) / rowHeight)];
    const column = Math.floor(((x - chart.left) / (chart.right - chart.left)) * samples.length);
    if (!row || column >= samples.length) return null;
    return { text: column < 0 ? row.name : `${sampleName(samples[column])}\n${row.text(column)}`, choose: row.choose };
  });
  return html("div", { class: "legends" }, ...tracks.map(({ keys, name }) => legend(keys, name)));
}

const opening = (id, context) => () => PAIRS.has(id) && openPair(PAIRS.get(id), context);
