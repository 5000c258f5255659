// Scatter plots of a pair: by its pattern, by a phenotype or programme, and against what explains it.

function drawingOf(pair, context = null) {
  const plot = PLOTS.get(pair.pair_id);
  const drawing = unpackDrawing(plot, DATA.series[plot.x], DATA.series[plot.y]);
  return COLOURINGS.has(context) ? byContext(drawing, COLOURINGS.get(context)) : drawing;
}

// Repeats `by_context` of plots/drawing.py, since no page could hold each pair's lines for each phenotype.
function byContext(drawing, colouring) {
  const [marks, unknown] = [unpackGroups(colouring.marks), colouring.groups.length];
  const points = drawing.points.map(({ sample, x, y }) => ({ sample, x, y, group: marks[sample].group < 0 ? unknown : marks[sample].group }));
  const members = groupBy(points, "group");
  const groups = [...colouring.groups, ["No value", DATA.no_value]].map(([name, colour], group) => {
    const inside = members.get(group) ?? [];
    const fit = group === unknown ? null : leastSquares(inside);
    const label = `${name}: ${fit ? `slope ${withError(fit.slope, fit.error)}, ` : ""}n = ${inside.length}`;
    return { label, colour, n: inside.length, line: fit?.line ?? [] };
  });
  return { points, groups, colouring };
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

// `frame` holds the chart's height and label, and may fix its margin and ranges.
function paintDrawing(parent, { points, groups }, frame) {
  const range = (axis) => padded(points.length ? extent(points.map((point) => point[axis])) : [0, 1]);
  const chart = new Chart(parent, { x: range("x"), y: range("y"), ...frame });
  const radius = Math.min(Math.max(0.2 * Math.sqrt(((chart.right - chart.left) * frame.height) / points.length), 1.2), 3.2);
  const { pen } = chart;
  // The largest group goes beneath the others.
  for (const { x, y, group, pale, outlier } of points.slice().sort((a, b) => groups[b.group].n - groups[a.group].n)) {
    pen.globalAlpha = pale && !outlier ? 0.28 : groups.length > 1 ? 0.75 : 0.55;
    if (!outlier) {
      chart.dot(x, y, radius, groups[group].colour);
      continue;
    }
    const arm = 1.2 * radius;
    Object.assign(pen, { strokeStyle: groups[group].colour, lineWidth: radius / 2 });
    pen.stroke(new Path2D(`M${chart.x(x) - arm} ${chart.y(y) - arm}l${2 * arm} ${2 * arm}m0 ${-2 * arm}l${-2 * arm} ${2 * arm}`));
  }
  pen.globalAlpha = 1;
  // A white edge keeps a line apart from the points of its own colour.
  for (const { line, colour } of groups) {
    chart.line(line, "#fff", 4);
    chart.line(line, groups.length > 1 ? colour : "#000", 2.2);
  }
  return chart;
}

function drawingLegend({ points, groups, colouring }) {
  const outliers = points.filter((point) => point.outlier).length;
  const marks = [
    outliers && `✕ Outliers: ${outliers}`,
    points.some((point) => point.pale) && `Pale: membership under ${100 * DATA.certain}% certain`,
  ];
  const keys = groups.filter(({ n }) => n).map(({ colour, label }) => [colour, label]);
  return legend([...keys, ...marks.filter(Boolean).map((text) => [null, text])], colouring?.name);
}

function nameSamples(chart, { points, groups }) {
  chart.respondToNearest(points, ({ sample, group, outlier }) => ({
    text: `${sampleName(sample)}${outlier ? ", an outlier" : ""}\n${groups[group].label}`,
  }));
}

function drawScatter(parent, pair, drawing) {
  const chart = paintDrawing(parent, drawing, { height: 340, label: `Scatter plot of ${pairName(pair)}` });
  chart.axes(`${shortened(pair.cpg, 24)} ${DATA.axes.methylation}`, `${shortened(pair.gene, 18)} ${DATA.axes.expression}`);
  nameSamples(chart, drawing);
}

// The same samples in the same colours, against the CpG, copy number, phenotype or factor that explains a hit.
function drawExplanation(parent, pair, drawing) {
  const { x, label, levels } = PLOTS.get(pair.pair_id).explanations;
  const values = valuesOf(DATA.series[x], levels);
  const jitter = (sample) => (levels ? 0.6 * (((sample * 0.618034) % 1) - 0.5) : 0);
  const points = drawing.points.filter(({ sample }) => values[sample] !== null)
    .map((point) => ({ ...point, x: values[point.sample] + jitter(point.sample) }));
  const against = { points, groups: drawing.groups.map((group) => ({ ...group, line: [] })) };
  const chart = paintDrawing(parent, against, {
    height: 340, label: `Scatter plot of ${pair.gene} against ${label}`,
    y: padded(extent(drawing.points.map(({ y }) => y))), ...(levels && { x: [-0.6, levels.length - 0.4] }),
  });
  const ticks = levels?.map((level, i) => [i, level, (chart.right - chart.left) / levels.length - 2]);
  chart.axes(label, `${shortened(pair.gene, 18)} ${DATA.axes.expression}`, ticks);
  nameSamples(chart, against);
}

// Small plots, each of which opens its pair. An entry is {pair, title, context, caption}; the last two are optional.
function drawGallery(parent, entries) {
  const figures = entries.map(({ pair, title, context, caption }) =>
    html("figure", { click: () => openPair(pair, context) },
      html("figcaption", {}, html("button", { class: "link", title }, title), caption && html("span", { title: caption }, caption)),
      html("div")));
  parent.replaceChildren(html("div", { class: "gallery" }, ...figures));
  entries.forEach(({ pair, context }, i) => {
    const place = figures[i].lastChild;
    if (!PLOTS.has(pair.pair_id)) return place.append(note("This plot was left out to keep the page small."));
    const frame = { height: Math.round(0.85 * place.clientWidth), margin: { left: 30, right: 8, top: 4, bottom: 20 } };
    paintDrawing(place, drawingOf(pair, context), { ...frame, label: `Scatter plot of ${pairName(pair)}` }).axes("", "");
  });
}

const galleryAxes = () => note(`Across: ${DATA.axes.methylation}. Up: ${DATA.axes.expression}. Choose a plot to enlarge it.`);
