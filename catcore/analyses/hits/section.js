// The table of hits, with repeats folded under their lead; who recurs in them; and the test over all pairs.

function foldedHits() {
  const rows = unpackTable(DATA.hits.hits).map((hit) => {
    const pair = PAIRS.get(hit.pair_id);
    const [top] = ASSOCIATIONS_OF.get(hit.pair_id) ?? [];
    const isLead = hit.lead_pair_id === hit.pair_id;
    return {
      ...pair,
      lead: hit.lead_pair_id,
      n_repeats: (isLead && hit.n_repeats) || null,
      style: isLead ? "" : "repeat",
      kind: pair.explained_by ? `Explained by ${DATA.explanations.reasons[pair.explained_by]}` : "Unexplained",
      reason: explanationOf(pair) ?? "–",
      phenotype: top && isSignificant(top.q) ? top.phenotype : null,
    };
  });
  return [...groupBy(rows, "lead").values()].map(([lead, ...repeats]) => ({ ...lead, repeats }));
}

function foldButton(count, row, table) {
  if (!count || row.repeats.length === 0) return whole(count);
  const open = table.unfolded.has(row);
  const attributes = { class: "fold", "aria-expanded": open, title: `${open ? "Hide" : "Show"} ${counted(count, "repeat")}` };
  return html("button", { ...attributes, click: () => table.fold(row) }, `${open ? "−" : "+"}${count}`);
}

function startHits() {
  const root = byId("hit-pairs");
  const card = new PairCard(root.querySelector(".card"));
  const columns = [
    ...GENE_COLUMNS,
    { field: "n_repeats", title: "More", show: foldButton, falling: true },
    TSS_COLUMN,
    { field: "slope_difference", title: "Slope difference", show: threeDigits, falling: true, spare: 5 },
    { field: "separation", title: "Separation", show: twoPlaces, falling: true, spare: 1 },
    { field: "hit_q", title: "hit_q", show: probability, spare: 6 },
    DATA.hits.heatmap ? { field: "reason", title: "Explained by" } : { field: "pattern", title: "Pattern" },
    { field: "context", title: "Context", spare: 4 },
    { field: "phenotype", title: "Goes with", spare: 3 },
  ];
  new Table(root, foldedHits(), columns, (row) => card.show(PAIRS.get(row.pair_id)));
  if (DATA.hits.heatmap) keepDrawn(byId("heatmap"), () => drawMembershipMap(byId("heatmap"), DATA.hits.heatmap));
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

const HEIGHT_LABEL = "−log₁₀ het_p";

function genomeAxis(chart, { chroms, unplaced }) {
  if (chroms.length > 1) {
    const ticks = [];
    let taken = 0;
    for (const { name, left, width } of chroms) {
      const [middle, text] = [left + width / 2, shortened(name.replace(/^chr/, ""), 12)];
      const half = 3.5 * text.length + 1;
      if (chart.x(middle) - half < taken || chart.x(middle) + half > chart.right + 10) continue;
      taken = chart.x(middle) + half;
      ticks.push([middle, text]);
    }
    return ["Chromosome", ticks];
  }
  const [{ name, first, last }] = chroms;
  const [label, unit] = name === unplaced ? ["pair_id (the CpGs have no positions)", 1] : [`Position on ${name} (Mb)`, 1e6];
  const ticks = last > first ? roundTicks(first / unit, last / unit, Math.min((chart.right - chart.left) / 80, 6)) : [first / unit];
  return [label, ticks.map((value) => [(value * unit - first + 0.5) / (last - first + 1), String(value)])];
}

function drawManhattan(overview, hits) {
  const { grid, columns, top, threshold } = overview;
  const chart = new Chart(byId("manhattan"), {
    height: 330, x: [-0.01, 1.01], y: [-0.015 * top, 1.07 * top], label: "Manhattan plot of het_p",
  });
  const radius = overview.qq.ranks.at(-1) > 20000 ? 1.7 : 2.6;
  for (const [kind, colour] of [["1", "#b4bdc7"], ["2", GREY], ["3", HIT_COLOUR]]) {
    grid.forEach((cells, row) => {
      for (let column = cells.indexOf(kind); column >= 0; column = cells.indexOf(kind, column + 1)) {
        chart.dot(column / columns, (top * row) / (grid.length - 1), radius, colour);
      }
    });
  }
  if (threshold !== null) chart.line([[-1, threshold], [2, threshold]], INK, 1, [5, 4]);
  const [xLabel, ticks] = genomeAxis(chart, overview);
  chart.axes(xLabel, HEIGHT_LABEL, ticks);

  const chroms = new Map(overview.chroms.map((chrom) => [chrom.name, chrom]));
  const points = hits.map((pair) => {
    const placed = pair.chrom !== null && pair.pos !== null;
    const { first, last, left, width } = chroms.get(placed ? pair.chrom : overview.unplaced);
    const x = left + (width * ((placed ? pair.pos : pair.pair_id) - first + 0.5)) / (last - first + 1);
    return { pair, x, y: Math.min(-Math.log10(pair.het_p), top) };
  });
  nameTopGenes(chart, points);
  chart.respondToNearest(points, ({ pair }) => ({
    text: `${pairName(pair)}\nhit_q ${probability(pair.hit_q)}`, choose: () => openPair(pair),
  }));
}

function nameTopGenes(chart, points) {
  const named = [];
  for (const { pair, x, y } of points.slice(0, 200)) {
    const name = shortened(pair.gene, 16);
    const half = 4 * name.length;
    const place = { name, half, x: Math.min(Math.max(chart.x(x), chart.left + half), chart.right - half), y: chart.y(y) - 6 };
    const clashes = (other) =>
      other.name === name || (Math.abs(other.x - place.x) < other.half + half && Math.abs(other.y - place.y) < 13);
    if (named.length === 8 || named.some(clashes)) continue;
    named.push(place);
    chart.add("text", { class: "gene", x: place.x, y: place.y, "text-anchor": "middle" }, name);
  }
}

function drawQQ({ qq: { heights, ranks }, top }) {
  const expected = (rank) => -Math.log10((rank - 0.5) / ranks.at(-1));
  const furthest = Math.max(expected(1), 1) * 1.05;
  const chart = new Chart(byId("qq"), {
    height: 330, x: [-0.02 * furthest, furthest], y: [-0.015 * top, 1.07 * top], label: "QQ plot of het_p",
  });
  chart.line([[0, 0], [furthest, furthest]], INK, 1);
  heights.forEach((height, i) => {
    // Ranks within 1% of each other fall on the same dot.
    for (let rank = (ranks[i - 1] ?? 0) + 1; rank <= ranks[i]; rank = Math.ceil(rank * 1.01)) {
      chart.dot(expected(rank), height, 2.2, "#0072b2");
    }
  });
  chart.axes(`Expected ${HEIGHT_LABEL}`, `Observed ${HEIGHT_LABEL}`);
}

function startQuality() {
  keepDrawn(byId("manhattan"), () => drawManhattan(DATA.hits.overview, [...PAIRS.values()].filter(isHit).sort((a, b) => a.het_p - b.het_p)));
  keepDrawn(byId("qq"), () => drawQQ(DATA.hits.overview));
  const examples = Object.keys(DATA.patterns).map((pattern) => PAIRS.get(DATA.hits.examples[pattern])).filter(Boolean)
    .map((pair) => ({ pair, title: pair.pattern, caption: pairName(pair) }));
  if (examples.length) keepDrawn(byId("examples"), () => drawGallery(byId("examples"), examples));
}

STARTS.push(startHits, startQuality);
