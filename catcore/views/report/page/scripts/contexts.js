// Each context's strongest pairs, each programme's heat map, and the table of all pairs that have a context.

const STRONGEST_SHOWN = 6;

function drawStrongest(parent, { context, top_pairs: ids }) {
  const pairs = ids.filter((id) => PLOTS.has(id)).slice(0, STRONGEST_SHOWN).map((id) => PAIRS.get(id));
  if (pairs.length === 0) return parent.replaceChildren(note("Its plots were left out to keep the page small."));
  drawGallery(parent, pairs.map((pair) => ({ pair, context, title: pair.gene, caption: pair.cpg })));
  parent.append(COLOURINGS.has(context) ? colouringLegend(COLOURINGS.get(context)) : note("Its values were left out to keep the page small, so they colour no plot."), galleryAxes());
}

function startContext(card, context, table) {
  const part = (name) => card.querySelector(`.${name}`);
  const redraws = [keepDrawn(part("strongest"), () => drawStrongest(part("strongest"), context))];
  part("list-pairs").addEventListener("click", () => {
    table.narrowTo(context.context);
    goTo("context-pairs");
  });
  const map = DATA.programme_maps.find((found) => found.context === context.context);
  if (map) {
    const draw = () => drawProgrammeMap(part("programme-map"), map, part("layer").value);
    redraws.push(keepDrawn(part("programme-map"), draw));
    part("layer").addEventListener("change", draw);
  }
  card.addEventListener("toggle", () => redraws.forEach((redraw) => redraw()));
}

function startContexts() {
  const root = byId("context-pairs");
  if (!root) return;
  const card = new PairCard(root.querySelector(".card"));
  const rows = INTERACTIONS.map((found) => ({ ...PAIRS.get(found.pair_id), ...found, kind: found.context, reason: explanationOf(found) })).sort((a, b) => a.q - b.q);
  const columns = [
    ...GENE_COLUMNS, TSS_COLUMN,
    { field: "context", title: "Context" },
    { field: "slope_difference", title: "Slope difference", show: threeDigits, falling: true, spare: 3 },
    { field: "pattern", title: "Own pattern", spare: 1 },
    { field: "reason", title: "Explained by", spare: 4 },
    { field: "q", title: "q", show: probability },
  ];
  const table = new Table(root, rows, columns, (row) => card.show(PAIRS.get(row.pair_id), row.context));
  DATA.contexts.forEach((context, i) => context.n_pairs && startContext(byId(`context-${i}`), context, table));
  for (const anchor of document.querySelectorAll("a[href^='#context-']")) {
    anchor.addEventListener("click", () => (byId(anchor.hash.slice(1)).open = true));
  }
}
