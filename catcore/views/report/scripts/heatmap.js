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
