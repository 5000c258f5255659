// A hit's verdict, the plots of the test over all pairs, and the patients who recur in the hits.

const HEIGHT_LABEL = "−log₁₀ p";
const HIT_COLOUR = DATA.pattern_colours.heterogeneous;

WIDGETS.verdict = (parent, pair) => {
  const hit = unpackTable(DATA.hits.hits).find(({ pair_id: id }) => id === pair.pair_id);
  const contexts = unpackTable(DATA.contexts.interactions).filter(({ pair_id: id }) => id === pair.pair_id);
  const named = contexts.map(({ context, level }) => (level ? `${context} (${level})` : context)).join(", ") || pair.context;
  const whom = named && `Its slope differs with ${named}. `;
  const rest = hit.explained_by ? `The subgroups are gone, given ${hit.explanation}.` : !whom && "No context says who is in them, and nothing that was tried explains them.";
  parent.replaceChildren(note("A hit. ", whom, rest));
};

WIDGETS.examples = (parent) => drawGallery(parent, Object.entries(DATA.hits.examples).filter(([, id]) => PAIRS.has(id))
  .map(([pattern, id]) => ({ pair: PAIRS.get(id), by: PLAIN_VIEW, title: pattern, caption: pairName(PAIRS.get(id)) })));

WIDGETS.manhattan = (parent) => {
  const { grid, columns, top, threshold, chroms, hits, axis } = DATA.hits.overview;
  const chart = new Chart(parent, { height: 300, x: [-0.01, 1.01], y: [-0.015 * top, 1.07 * top], label: "Manhattan plot" });
  for (const [kind, colour] of [["1", RULE], ["2", GREY], ["3", HIT_COLOUR]]) {
    const cells = grid.flatMap((row, y) => [...row].flatMap((cell, x) => (cell === kind ? { x: x / columns, y: (top * y) / (grid.length - 1) } : [])));
    chart.dots(cells, 2.2, colour);
  }
  if (threshold !== null) chart.line([[-1, threshold], [2, threshold]], INK, 1, { "stroke-dasharray": "5 4" });
  let taken = 0;
  const ticks = chroms.filter(([middle, name]) => {
    const half = textWidth(shortened(name, 12), 11) / 2 + 2;
    return chart.x(middle) - half >= taken && chart.x(middle) + half <= chart.width && (taken = chart.x(middle) + half);
  });
  chart.axes(axis, HEIGHT_LABEL, ticks.map(([middle, name]) => [middle, shortened(name, 12)]));
  const points = hits.map(([id, x, y]) => ({ pair: PAIRS.get(id), x, y })).filter(({ pair }) => pair);
  chart.respondToNearest(points, ({ pair }) => ({ text: pairName(pair), address: readAddress(linkTo(pair, PLAIN_VIEW)) }));
};

WIDGETS.qq = (parent) => {
  const { qq: { heights, ranks }, top } = DATA.hits.overview;
  const expected = (rank) => -Math.log10((rank - 0.5) / ranks.at(-1));
  const furthest = Math.max(expected(1), 1) * 1.05;
  const chart = new Chart(parent, { height: 300, x: [-0.02 * furthest, furthest], y: [-0.015 * top, 1.07 * top], label: "QQ plot" });
  const points = [];
  heights.forEach((y, i) => {
    // Ranks within 2% of each other fall on the same dot.
    for (let rank = (ranks[i - 1] ?? 0) + 1; rank <= ranks[i]; rank = Math.ceil(rank * 1.02)) points.push({ x: expected(rank), y });
  });
  chart.line([[0, 0], [furthest, furthest]], INK, 1);
  chart.dots(points, 2.2, "#0072b2");
  chart.axes(`Expected ${HEIGHT_LABEL}`, `Observed ${HEIGHT_LABEL}`);
};

WIDGETS.recurrence = (parent) => {
  const { pairs, samples, cells } = DATA.hits.heatmap;
  const keys = {
    ".": ["#e9ecef", "the largest"], L: ["#0072b2", "a lower slope"], l: ["#9cc8e1", "a lower slope (unsure)"],
    H: ["#e69f00", "a higher slope"], h: ["#f5d99c", "a higher slope (unsure)"], " ": ["#ffffff", "missing"],
  };
  const rows = pairs.map((pair, row) => ({
    name: pair.gene, address: readAddress(linkTo(pair, PLAIN_VIEW)),
    colour: (column) => keys[cells[row][column]][0], text: (column) => `${pairName(pair)}\nSubgroup: ${keys[cells[row][column]][1]}`,
  }));
  const colourings = [["phenotype", 4], ["programme", 2]].flatMap(([kind, most]) => DATA.colourings.filter((one) => one.kind === kind).slice(0, most));
  drawHeatMap(parent, { samples, colourings, rows, keys: Object.values(keys), title: "Subgroup", label: "Subgroups of the best hits", axis: counted(samples.length, "sample") });
};
