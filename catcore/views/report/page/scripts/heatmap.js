// Heat maps of patients, under tracks of their phenotypes. programmes.py and heatmap.py order them and code the cells.

const MOST_TRACKS = 6;

const mixed = (from, to, share) => `rgb(${from.map((channel, i) => Math.round(channel + share * (to[i] - channel)))})`;

// Levels and programmes have the colours of the scatter plots.
// Any other number runs from pale to dark between its 2nd and 98th percentiles.
function trackOf({ name, kind, marks, groups, values, levels }, samples) {
  const [codes, exact] = [unpackGroups(marks), valuesOf(values, levels)];
  const text = (value) => (value === null ? "missing" : levels?.[value] ?? decimal(value));
  const track = { name, text: (column) => `${name}: ${text(exact[samples[column]])}` };
  if (levels || kind === "programme") {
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

function tracksAlong(programme) {
  const first = [programme, CONTEXTS.get(programme).follows].map((name) => COLOURINGS.get(name));
  return [...new Set([...first, ...DATA.colourings.filter(({ kind }) => kind === "phenotype")])].filter(Boolean).slice(0, MOST_TRACKS);
}

// From blue at -1 through white to red at 1.
const diverging = (value) => mixed([250, 250, 250], value < 0 ? [33, 102, 172] : [178, 24, 43], Math.abs(value));

function drawProgrammeMap(parent, { context, pairs, samples, window, layers }, layer) {
  const NO_VALUE = 63;
  const { cells, most } = layers[layer];
  const shades = Array.from({ length: 64 }, (_, step) => (step === NO_VALUE ? DATA.no_value : diverging(step / 31 - 1)));
  const nearest = `among the ${whole(window)} patients with the nearest scores`;
  const [quantity, title] = {
    change: ["correlation less its mean", `Correlation of methylation and expression ${nearest}, less the row's mean`],
    correlation: ["correlation", `Correlation of methylation and expression ${nearest}`],
  }[layer] ?? [`${layer} in SDs`, `Each patient's ${layer}, in SDs from the mean`];
  const rows = pairs.map((pair, row) => {
    const steps = unpackDigits(cells[row]);
    const text = (step) => (step === NO_VALUE ? "no value" : `${quantity}: ${withMinus((most * (step / 31 - 1)).toFixed(1))}`);
    return {
      name: pair.gene, choose: opening(pair.pair_id, context),
      colour: (column) => shades[steps[column]], text: (column) => `${pairName(pair)}\n${text(steps[column])}`,
    };
  });
  const frame = { label: `Heat map of patients along ${context}`, axis: "Patients, by rising score →" };
  const keys = drawRows(parent, { samples, colourings: tracksAlong(context), rows, ...frame });
  const steps = [-1, -0.5, 0, 0.5, 1].map((value) => [diverging(value), decimal(most * value)]);
  parent.append(legend([...steps, [DATA.no_value, "no value"]], title), keys);
}

const MEMBERSHIP_CELLS = {
  ".": ["#e9ecef", "in the largest subgroup"],
  L: ["#0072b2", "in a subgroup with a lower slope"],
  H: ["#e69f00", "in a subgroup with a higher slope"],
  l: ["#9cc8e1", "in a subgroup with a lower slope (uncertain)"],
  h: ["#f5d99c", "in a subgroup with a higher slope (uncertain)"],
  " ": ["#ffffff", "missing"],
};

function drawMembershipMap(parent, { pairs, samples, cells }) {
  const rows = pairs.map((pair, row) => ({
    name: pair.gene, choose: opening(pair.pair_id, null),
    colour: (column) => MEMBERSHIP_CELLS[cells[row][column]][0],
    text: (column) => `${pairName(pair)}\n${MEMBERSHIP_CELLS[cells[row][column]][1]}`,
  }));
  const colourings = [["phenotype", 4], ["programme", 2]].flatMap(([kind, most]) => DATA.colourings.filter((one) => one.kind === kind).slice(0, most));
  const keys = drawRows(parent, { samples, colourings, rows, label: "Heat map of subgroup membership", axis: counted(samples.length, "sample") });
  const { ".": largest, L, H, " ": missing } = MEMBERSHIP_CELLS;
  parent.append(legend([largest, L, H, [null, `pale: membership under ${100 * DATA.certain}% certain`], missing], "Sample is"), keys);
}
