// The plots of the whole run: Manhattan, QQ, and the samples' outlier rates.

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

function drawOutlierRates({ by_rate: ranked, rates, unusual }) {
  const points = ranked.map((sample, rank) => ({ sample, x: rank + 1, y: 100 * rates[rank] }));
  const chart = new Chart(byId("outlier-rates"), {
    height: 260, x: padded([1, points.length], 0.02), y: padded([0, Math.max(points.at(-1).y, 1)]),
    label: "Each sample's outlier rate",
  });
  for (const { sample, x, y } of points) {
    if (unusual.includes(sample)) chart.dot(x, y, 4, HIT_COLOUR);
    else chart.dot(x, y, 2.2, GREY);
  }
  chart.axes("Samples, by rising rate", "Outlier in (% of genes)");
  chart.respondToNearest(points, ({ sample, y }) => ({ text: `${sampleName(sample)}\n${decimal(y)}% of genes` }));
}

function startQuality() {
  keepDrawn(byId("manhattan"), () => drawManhattan(DATA.overview, [...PAIRS.values()].filter(isHit).sort((a, b) => a.het_p - b.het_p)));
  keepDrawn(byId("qq"), () => drawQQ(DATA.overview));
  keepDrawn(byId("outlier-rates"), () => drawOutlierRates(DATA.samples));
  const examples = Object.keys(DATA.patterns).map((pattern) => PAIRS.get(DATA.examples[pattern])).filter(Boolean)
    .map((pair) => ({ pair, title: pair.pattern, caption: pairName(pair) }));
  if (examples.length) keepDrawn(byId("examples"), () => drawGallery(byId("examples"), examples));
}
