// What became of any gene or CpG that is searched for, and the card of a whole gene.

const GENES = unpackTable(DATA.genes.genes);
const LOCI = indexBy(unpackTable(DATA.genes.loci), "gene");
const GENES_BY_NAME = new Map([
  ...DATA.genes.unpaired.gene.map((gene) => [gene.toLowerCase(), { gene, n_pairs: 0 }]),
  ...GENES.flatMap((gene) => [gene.gene_id, gene.gene].filter(Boolean).map((name) => [name.toLowerCase(), gene])),
]);
const EXACT_GENES = indexBy(GENES, "gene");
const MAX_GENE_PLOTS = 12;

SECTIONS.findGene = (name) => EXACT_GENES.get(name) ?? GENES_BY_NAME.get(name.toLowerCase());

function outcomeOf({ gene, n_pairs: pairs, n_fitted: fitted, n_findings: findings, n_hits: hits }) {
  if (!pairs) return `${gene} is in the expression matrix, but was not tested: no CpG was paired with it.`;
  const reason = DATA.statuses[PAIRS_OF_GENE.get(gene)?.[0].status];
  if (!fitted) return `${gene} was not tested: none of its pairs could be fitted${reason ? ` (${reason})` : ""}.`;
  return `${gene} was tested with ${counted(fitted, "CpG")}, and has ${findings ? counted(findings, "finding") : "no finding"}${hits ? ` and ${counted(hits, "hit")}` : ""}.`;
}

// Gives what to tell the reader, and what the card shows if no row of the list matches.
SECTIONS.lookUp = (query, nRows, card) => {
  const gene = SECTIONS.findGene(query);
  if (gene) return [[outcomeOf(gene), " ", gene.n_pairs ? html("a", { href: linkTo(gene, null, card) }, "See the whole gene") : ""], gene];
  const pairs = [...PAIRS.values()].filter(({ cpg }) => sameName(cpg, query));
  const links = pairs.slice(0, 12).flatMap((pair) => [" ", html("a", { href: linkTo(pair, null, card) }, pair.gene)]);
  if (pairs.length) return [[`${pairs[0].cpg} ${nRows ? "" : "is in no listed finding. It "}was paired with:`, ...links], pairs[0]];
  if (DATA.genes.unpaired.cpg.some((cpg) => sameName(cpg, query))) return [[`${query} is in the methylation matrix, but was not tested: no gene was paired with it.`]];
  if (nRows || query.includes(" ")) return [];
  const { gene: allGenes, cpg: allCpgs } = DATA.genes.complete;
  const kinds = [allGenes && "gene of the expression matrix", allCpgs && PAIRS.size === DATA.n_pairs && "CpG of the methylation matrix"].filter(Boolean);
  const absent = kinds.length ? `No ${kinds.join(" and no ")} is named ${query}.` : `This page has nothing on ${query}.`;
  return [[absent, kinds.length < 2 ? " It has no room for every CpG: pairs.parquet has them all." : ""]];
};

WIDGETS.geneTitle = (parent, gene) => {
  const { chrom, tss, strand } = LOCI.get(gene.gene) ?? {};
  const place = joined(gene.gene_id !== gene.gene && gene.gene_id, tss && `TSS at ${chrom}:${whole(tss)}`, strand && `${withMinus(strand)} strand`);
  const test = gene.hit_q && `As a hit, over all its CpGs: q = ${probability(gene.hit_q)}.`;
  parent.replaceChildren(html("h3", {}, gene.gene), note(place), html("p", { class: "sentence" }, outcomeOf(gene), " ", test));
};

const inGenomeOrder = (a, b) =>
  (a.pos === null) - (b.pos === null) || TEXT_ORDER.compare(a.chrom ?? "", b.chrom ?? "") || a.pos - b.pos || a.pair_id - b.pair_id;
const patternColour = (pair) => DATA.pattern_colours[pair.pattern] ?? DATA.no_value;

// CpGs crowd into islands, so each gets an even share of the width, and a thread to its place on the genome.
WIDGETS.geneTrack = (parent, { gene }) => {
  const pairs = (PAIRS_OF_GENE.get(gene) ?? []).filter((pair) => pair.ols_slope !== null).sort(inGenomeOrder);
  if (!pairs.length) return;
  const locus = LOCI.get(gene) ?? {};
  const chrom = locus.chrom ?? pairs[0].chrom;
  const points = pairs.map((pair, i) => ({ pair, x: i + 1, y: pair.ols_slope }));
  const placed = points.filter(({ pair }) => pair.pos !== null && pair.chrom === chrom);
  const interval = ({ ols_slope: slope, ols_se: error }) => [slope - 1.96 * error, slope + 1.96 * error];
  const pitch = (parent.clientWidth - 70) / pairs.length;
  const [top, bottom] = [placed.length ? 112 : 8, pitch >= 85 ? 26 : pitch >= 11 ? 88 : 42];
  const chart = new Chart(parent, {
    height: top + 150 + bottom, x: [0.4, pairs.length + 0.6], y: padded(extent([0, ...pairs.flatMap(interval)]), 0.08),
    margin: { top, bottom, right: 18 }, label: `The CpGs of ${gene}`,
  });
  if (placed.length) drawLocus(chart, locus, chrom, placed);
  chart.line([[0, 0], [pairs.length + 1, 0]], RULE, 1);
  const radius = Math.min(Math.max(pitch / 2.4, 2), 5);
  for (const point of points) {
    const { pair, x, y } = point;
    chart.line(interval(pair).map((end) => [x, end]), patternColour(pair), 1.5);
    chart.dots([point], radius, patternColour(pair));
    if (pair.context) chart.add("circle", { cx: chart.x(x), cy: chart.y(y), r: radius + 2.5, fill: "none", stroke: INK });
    if (bottom === 88) chart.text(pair.cpg, chart.x(x) + 4, chart.bottom + 6, { anchor: "end", turned: true, room: 80 });
  }
  chart.axes(bottom === 42 ? "CpGs, in order" : "", "Plain slope", bottom === 26 ? points.map(({ pair, x }) => [x, pair.cpg, pitch - 4]) : []);
  chart.respondToNearest(points, ({ pair }) => ({ text: joined(pair.cpg, pair.pattern, pair.context), address: readAddress(linkTo(pair, null, parent)) }));
  const patterns = Object.entries(DATA.pattern_colours).filter(([name]) => pairs.some((pair) => pair.pattern === name));
  const marks = [pairs.some((pair) => pair.context) && "◯ has a context", "Bars: 95% intervals"].filter(Boolean);
  chart.legend([...patterns.map(([name, colour]) => [colour, name]), ...marks.map((text) => [null, text])]);
};

function drawLocus(chart, { tss = null, strand, start, end }, chrom, points) {
  const [AXIS, BODY] = [34, 66];
  const [low, high] = extent([...points.map(({ pair }) => pair.pos), ...(tss === null ? [] : [tss])]);
  const margin = Math.max(0.06 * (high - low), 100);
  const [first, last] = [low - margin, high + margin];
  const place = (pos) => chart.left + Math.min(Math.max((pos - first) / (last - first), 0), 1) * (chart.right - chart.left);
  chart.text(`Position on ${chrom} (kb)`, chart.left, 11, { anchor: "start", room: chart.right - chart.left });
  let axis = `M${chart.left} ${AXIS}H${chart.right}`;
  for (const kb of roundTicks(first / 1000, last / 1000, Math.min((chart.right - chart.left) / 90, 8))) {
    axis += `M${place(1000 * kb)} ${AXIS}v-4`;
    if (place(1000 * kb) < chart.right - 12) chart.text(whole(kb), place(1000 * kb), AXIS - 7);
  }
  chart.add("path", { d: `${axis}M${chart.left} ${BODY}H${chart.right}`, fill: "none", stroke: RULE });
  if (start && end) chart.add("rect", { x: place(start), y: BODY - 5, width: place(end) - place(start), height: 10, fill: "#ccd4dd" });
  for (const { pair, x } of points) {
    chart.add("path", { d: `M${place(pair.pos)} ${BODY - 7}v16L${chart.x(x)} ${chart.top - 4}v4`, fill: "none", stroke: patternColour(pair), "stroke-opacity": 0.75 });
  }
  if (tss === null) return;
  const way = { "+": 1, "-": -1 }[strand] ?? 0;
  const arrow = `M${place(tss)} ${BODY}v-18h${14 * way}m${-4 * way} ${-4 * way}l${4 * way} ${4 * way}l${-4 * way} ${4 * way}`;
  chart.add("path", { d: arrow, fill: "none", stroke: INK, "stroke-width": 1.6 });
  const side = place(tss) < (chart.left + chart.right) / 2 ? 1 : -1;
  chart.text("TSS", place(tss) + side * (side === way ? 19 : 6), BODY - 14, { anchor: side > 0 ? "start" : "end", colour: INK });
}

// The page lists pairs by their claim to its room, so a gene's findings come first.
WIDGETS.genePlots = (parent, { gene, by, n_pairs: pairs, n_fitted: fitted }) => {
  if (!fitted) return;
  const plotted = (PAIRS_OF_GENE.get(gene) ?? []).filter((pair) => PLOTS.has(pair.pair_id));
  const shown = parent.all ? plotted : plotted.slice(0, MAX_GENE_PLOTS);
  const caption = (pair) => joined(isHit(pair) ? "hit" : pair.pattern, pair.distance !== null && `${whole(pair.distance)} bp`);
  drawGallery(parent, shown.slice().sort(inGenomeOrder).map((pair) => ({ pair, by: by ?? PLAIN_VIEW, title: pair.cpg, caption: caption(pair) })));
  const more = shown.length < plotted.length && html("button", { click: () => Object.assign(parent, { all: true }).draw() }, `Draw all ${plotted.length}`);
  if (shown.length) {
    parent.prepend(html("div", { class: "controls" }, colourMenu(parent, { gene }, by), more));
    parent.append(galleryKey(by, COLOURINGS.has(by) && "adjusted where this context changes the slope"));
  }
  const listed = PAIRS_OF_GENE.get(gene)?.length ?? 0;
  const lacking = `${listed < pairs ? `lists ${listed} of its ${pairs} CpGs, and ` : ""}has ${plotted.length ? "only some" : "none"} of its plots`;
  if (plotted.length < fitted) parent.append(note(`The page ${lacking}. This command draws the gene:`), plotCommand(gene));
};
