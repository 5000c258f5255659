// One gene, whole: its CpGs along the genome, each one's effect and pattern, and their scatter plots.

const GENES = indexBy(unpackTable(DATA.genes.genes), "gene");
const PAIRS_OF_GENE = groupBy(PAIRS.values(), "gene");
const PALE = 0.35;
const [FIRST_PLOTS, MORE_PLOTS] = [12, 60];

function findGene(query) {
  const same = (name) => name?.toLowerCase() === query.toLowerCase();
  return GENES.get(query) ?? [...GENES.values()].find((gene) => same(gene.gene) || same(gene.gene_id));
}

// What to tell a reader who searches for a gene in vain.
function aboutGene(query) {
  const gene = findGene(query);
  if (gene) return [link(`See the CpGs of ${gene.gene}.`, () => goToGene(gene.gene))];
  const found = DATA.genes.others.rows.find(([name]) => name.toLowerCase() === query.toLowerCase());
  if (!found) return [];
  const [name, fitted, hits, pattern] = found;
  if (fitted === 0) return [`${name} was not tested: none of its pairs could be fitted.`];
  const outcome = hits ? `has ${counted(hits, "hit")}` : "has no hit";
  return [`${name} was tested and ${outcome}. Pairs fitted: ${whole(fitted)}; pattern of the best one: ${pattern}. `,
    "To see it here, name it in report.genes; ", html("code", {}, "catcore plot"), " draws any gene."];
}

const inGenomeOrder = (a, b) =>
  (a.pos === null) - (b.pos === null) || TEXT_ORDER.compare(a.chrom ?? "", b.chrom ?? "") || a.pos - b.pos || a.pair_id - b.pair_id;
const patternColour = (pair) => DATA.pattern_colours[pair.pattern] ?? DATA.no_value;

// The strongest ordinary effect, the best hit and the surest context; then the second of each, as in `plot_gene`.
function byInterest(pairs) {
  const strength = (pair) => Math.abs(pair.ols_slope / pair.ols_se) || 0;
  const queues = [
    pairs.filter((pair) => pair.ols_q !== null).sort((a, b) => a.ols_q - b.ols_q || strength(b) - strength(a)),
    pairs.filter(isHit).sort((a, b) => Boolean(a.explained_by) - Boolean(b.explained_by) || a.hit_q - b.hit_q || a.het_p - b.het_p),
    pairs.filter((pair) => pair.context).sort((a, b) => a.context_q - b.context_q),
  ];
  return [...new Set(queues[0].flatMap((_, rank) => queues.map((queue) => queue[rank])))].filter(Boolean);
}

// CpGs crowd into islands, so each gets an even share of the width, and a thread to its place on the genome.
function drawGeneTrack(parent, gene, pairs, choose) {
  const chrom = gene.chrom ?? pairs[0].chrom;
  const placed = pairs.filter((pair) => pair.pos !== null && pair.chrom === chrom);
  const interval = ({ ols_slope: slope, ols_se: error }) => [slope - 1.96 * error, slope + 1.96 * error];
  const fitted = pairs.filter((pair) => pair.ols_slope !== null);
  const pitch = (parent.clientWidth - 70) / pairs.length;
  const names = pitch >= 110 ? "level" : pitch >= 11 ? "turned" : "none";
  const [top, bottom] = [placed.length ? 112 : 8, { level: 26, turned: 106, none: 42 }[names]];
  const chart = new Chart(parent, {
    height: top + 190 + bottom, x: [0.4, pairs.length + 0.6], y: padded(extent([0, ...fitted.flatMap(interval)]), 0.08),
    margin: { top, bottom, right: 18 }, label: `The CpGs of ${gene.gene} along the genome, and their effects`,
  });
  const points = pairs.map((pair, i) => ({ pair, x: i + 1, y: pair.ols_slope ?? 0 }));
  if (placed.length) drawLocus(chart, gene, chrom, points.filter(({ pair }) => placed.includes(pair)));

  chart.line([[0, 0], [pairs.length + 1, 0]], GREY, 1);
  const radius = Math.min(Math.max(pitch / 2.4, 2), 5);
  for (const { pair, x, y } of points) {
    const colour = patternColour(pair);
    if (pair.ols_slope !== null) chart.line((pair.ols_se === null ? [0, y] : interval(pair)).map((end) => [x, end]), colour, 1.5);
    chart.add("circle", { class: "cpg", cx: chart.x(x), cy: chart.y(y), r: radius, fill: "#fff" });
    chart.add("circle", { cx: chart.x(x), cy: chart.y(y), r: radius, fill: colour, "fill-opacity": pair.explained_by ? PALE : 1 });
    if (pair.context) chart.add("circle", { cx: chart.x(x), cy: chart.y(y), r: radius + 2, fill: "none", stroke: INK });
    const turned = { class: "tick", transform: `translate(${chart.x(x) + 4} ${chart.bottom + 6}) rotate(-90)`, "text-anchor": "end" };
    if (names === "turned") chart.text(`${x}. ${pair.cpg}`, turned, bottom - 8);
  }
  const numbers = roundTicks(1, Math.max(pairs.length, 2)).filter(Number.isInteger).map((number) => [number, String(number)]);
  const ticks = { level: points.map(({ pair, x }) => [x, `${x}. ${pair.cpg}`, pitch - 4]), turned: [], none: numbers }[names];
  chart.axes(names === "none" ? "CpG, numbered as in the plots below" : "", "Slope of one line", ticks);
  chart.respond((x, y) => {
    const point = points[Math.round(((x - chart.left) / (chart.right - chart.left)) * (pairs.length + 0.2) + 0.4) - 1];
    return point && y > chart.top ? { text: `${point.pair.cpg}\n${pairFacts(point.pair)}`, choose: () => choose(point.pair) } : null;
  });

  const patterns = Object.entries(DATA.pattern_colours).filter(([name]) => pairs.some((pair) => pair.pattern === name));
  parent.append(legend([
    ...patterns.map(([name, colour]) => [colour, name]),
    pairs.some((pair) => pair.explained_by) && [`color-mix(in srgb, ${HIT_COLOUR} ${100 * PALE}%, #fff)`, "heterogeneous, but explained"],
    fitted.length < pairs.length && [DATA.no_value, "not fitted"],
    pairs.some((pair) => pair.context) && [null, "◯ has a context"],
    fitted.some((pair) => pair.ols_se !== null) && [null, "Bars: 95% intervals"],
  ].filter(Boolean), "Pattern"));
}

function drawLocus(chart, { gene, tss, strand, start, end }, chrom, points) {
  const [AXIS, BODY] = [34, 66];
  const [low, high] = extent([...points.map(({ pair }) => pair.pos), ...(tss === null ? [] : [tss])]);
  const margin = Math.max(0.06 * (high - low), 100);
  const [first, last] = [low - margin, high + margin];
  const place = (pos) => chart.left + Math.min(Math.max((pos - first) / (last - first), 0), 1) * (chart.right - chart.left);

  chart.text(`Position on ${chrom} (kb)`, { class: "tick", x: chart.left, y: 11 }, chart.right - chart.left);
  let axis = `M${chart.left} ${AXIS}H${chart.right}`;
  for (const kb of roundTicks(first / 1000, last / 1000, Math.min((chart.right - chart.left) / 90, 8))) {
    axis += `M${place(1000 * kb)} ${AXIS}v-4`;
    if (place(1000 * kb) < chart.right - 12) chart.text(whole(kb), { class: "tick", x: place(1000 * kb), y: AXIS - 7, "text-anchor": "middle" });
  }
  chart.add("path", { d: `${axis}M${chart.left} ${BODY}H${chart.right}`, fill: "none", stroke: "#b4bdc7" });
  if (start !== null && end !== null) {
    chart.add("rect", { class: "body", x: place(start), y: BODY - 5, width: place(end) - place(start), height: 10, fill: "#ccd4dd" });
  }
  for (const { pair, x } of points) {
    const d = `M${place(pair.pos)} ${BODY - 7}v16L${chart.x(x)} ${chart.top - 4}v4`;
    chart.add("path", { d, fill: "none", stroke: patternColour(pair), "stroke-opacity": 0.75 });
  }
  if (tss === null) return;
  const way = { "+": 1, "-": -1 }[strand] ?? 0;
  const arrow = `M${place(tss)} ${BODY}v-18h${14 * way}m${-4 * way} ${-4 * way}l${4 * way} ${4 * way}l${-4 * way} ${4 * way}`;
  chart.add("path", { class: "tss", d: arrow, fill: "none", stroke: INK, "stroke-width": 1.6 });
  const side = place(tss) < (chart.left + chart.right) / 2 ? 1 : -1;
  const label = { class: "gene", x: place(tss) + side * (side === way ? 19 : 6), y: BODY - 14, "text-anchor": side > 0 ? "start" : "end" };
  chart.text(`${gene} TSS`, label, (chart.right - chart.left) / 2 - 20);
}

class GeneView {
  constructor() {
    this.menu = colourMenu([["own pattern", null], ...(DATA.contexts.contexts.length ? [["best context", true]] : [])], () => this.drawPlots());
    byId("gene-controls").append(this.menu.element);
    const offered = DATA.genes.offered.length ? DATA.genes.offered : [...GENES.keys()].slice(0, 12);
    this.buttons = new Map(offered.filter((name) => GENES.has(name)).map((name) => [name, html("button", { click: () => this.show(name) }, name)]));
    byId("gene-choices").append(...this.buttons.values());
    byId("gene-names").append(...[...GENES.keys()].map((name) => html("option", { value: name })));
    byId("gene-search").addEventListener("input", ({ target }) => {
      const [query, gene] = [target.value.trim(), findGene(target.value.trim())];
      if (gene) this.show(gene.gene);
      byId("gene-unlisted").replaceChildren(...(gene ? [] : aboutGene(query)));
    });
    this.show(this.buttons.keys().next().value ?? GENES.keys().next().value);
    keepDrawn(byId("gene-track"), () => this.drawTrack());
    keepDrawn(byId("gene-plots"), () => this.drawPlots());
  }

  show(name) {
    const [gene, drawn] = [GENES.get(name), Boolean(this.gene)];
    const pairs = PAIRS_OF_GENE.get(name).slice().sort(inGenomeOrder);
    Object.assign(this, { gene, pairs, shown: FIRST_PLOTS });
    this.buttons.forEach((button, other) => button.setAttribute("aria-pressed", other === name));
    byId("gene-title").textContent = name;
    const withContext = pairs.filter((pair) => pair.context).length;
    byId("gene-facts").textContent = joined(
      gene.gene_id !== name && gene.gene_id,
      gene.tss !== null && `TSS at ${gene.chrom}:${whole(gene.tss)}`,
      gene.strand && `${withMinus(gene.strand)} strand`,
      `${counted(gene.n_pairs, "CpG")}, ${whole(gene.n_fitted)} fitted`,
      counted(gene.n_hits, "hit"),
      withContext && `${whole(withContext)} with a context`,
    );
    const missing = gene.n_pairs - pairs.length;
    const what = `${whole(missing)} of its ${whole(gene.n_pairs)} CpGs ${missing === 1 ? "was" : "were"}`;
    byId("gene-left-out").replaceChildren(missing ? leftOut(what, "plot_gene", name) : "");
    if (!drawn) return;
    this.drawTrack();
    this.drawPlots();
  }

  contextOf(pair) {
    return this.menu.choice === true ? pair.context : this.menu.choice;
  }

  drawTrack() {
    drawGeneTrack(byId("gene-track"), this.gene, this.pairs, (pair) => openPair(pair, this.contextOf(pair)));
  }

  drawPlots() {
    const parent = byId("gene-plots");
    const fitted = byInterest(this.pairs);
    drawGallery(parent, fitted.slice(0, this.shown).sort(inGenomeOrder).map((pair) => {
      const pattern = isHit(pair) ? (pair.explained_by ? "explained hit" : "hit") : pair.pattern;
      const caption = this.menu.choice === true && pair.context ? `by ${pair.context}` : joined(pattern, pair.distance !== null && fromTss(pair));
      return { pair, context: this.contextOf(pair), title: `${this.pairs.indexOf(pair) + 1}. ${pair.cpg}`, caption };
    }));
    const used = new Set(fitted.slice(0, this.shown).map((pair) => COLOURINGS.get(this.contextOf(pair))));
    parent.append(html("div", { class: "legends" }, ...[...used].filter(Boolean).map(colouringLegend)));
    if (fitted.length) parent.append(galleryAxes());
    const more = () => {
      this.shown += MORE_PLOTS;
      this.drawPlots();
    };
    const rest = fitted.length - this.shown;
    if (rest <= 0) return;
    parent.append(html("p", {}, `These are its strongest effects, hits and contexts: ${this.shown} of ${whole(fitted.length)} CpGs. `,
      html("button", { id: "more-plots", click: more }, rest > MORE_PLOTS ? `Draw ${MORE_PLOTS} more` : "Draw them all")));
  }
}

let geneView;

function goToGene(name) {
  if (!GENES.has(name)) return;
  geneView.show(name);
  goTo("genes");
}

function startGenes() {
  for (const button of document.querySelectorAll("button[data-gene]")) {
    button.disabled = !GENES.has(button.dataset.gene);
    button.addEventListener("click", () => goToGene(button.dataset.gene));
  }
  if (byId("gene-view")) geneView = new GeneView();
}

CARD_PARTS.push((pair) => [html("p", {}, link("All CpGs of this gene", () => goToGene(pair.gene)))]);
LOOKUPS.push(aboutGene);
STARTS.push(startGenes);
