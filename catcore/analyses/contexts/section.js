// Each context's strongest pairs, each programme's heat map, and the table of all pairs that have a context.

const CONTEXTS = indexBy(DATA.contexts.contexts, "context");
const INTERACTIONS = unpackTable(DATA.contexts.interactions);
const INTERACTIONS_OF = groupBy(INTERACTIONS, "pair_id");
const STRONGEST_SHOWN = 6;

function drawStrongest(parent, { context, top_pairs: ids }) {
  const pairs = ids.filter((id) => PLOTS.has(id)).slice(0, STRONGEST_SHOWN).map((id) => PAIRS.get(id));
  if (pairs.length === 0) return parent.replaceChildren(note("Its plots were left out to keep the page small."));
  drawGallery(parent, pairs.map((pair) => ({ pair, context, title: pair.gene, caption: pair.cpg })));
  parent.append(COLOURINGS.has(context) ? colouringLegend(COLOURINGS.get(context)) : note("Its values were left out to keep the page small, so they colour no plot."), galleryAxes());
}

function tracksAlong(programme) {
  const first = [programme, CONTEXTS.get(programme).follows].map((name) => COLOURINGS.get(name));
  return [...new Set([...first, ...DATA.colourings.filter(({ kind }) => kind === "phenotype")])].filter(Boolean).slice(0, MAX_TRACKS);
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

function contextTable(pair) {
  const rows = (INTERACTIONS_OF.get(pair.pair_id) ?? []).slice().sort((a, b) => a.q - b.q).map((found) => {
    const { context, q, slopes, slope_errors: errors } = found;
    const reason = found.explained_by && html("b", {}, `Gone, given ${explanationOf(found)}`);
    const levels = CONTEXTS.get(context).levels.map((level, i) => slopes[i] !== null && html("span", {}, `${level} ${withError(slopes[i], errors[i])}`));
    return [false, context, html("div", { class: "legend" }, ...levels, reason), probability(q)];
  });
  if (rows.length === 0) return [];
  const caveat = `These slopes are robust and adjusted, so they can differ from the plot's least-squares lines.`;
  return [smallTable("contexts", ["Context", "Slope at each level", "q"], 2, rows), note(caveat)];
}

function startContext(card, context, table) {
  const part = (name) => card.querySelector(`.${name}`);
  const redraws = [keepDrawn(part("strongest"), () => drawStrongest(part("strongest"), context))];
  part("list-pairs").addEventListener("click", () => {
    table.narrowTo(context.context);
    goTo("context-pairs");
  });
  const map = DATA.contexts.programme_maps.find((found) => found.context === context.context);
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
  DATA.contexts.contexts.forEach((context, i) => context.n_pairs && startContext(byId(`context-${i}`), context, table));
  for (const anchor of document.querySelectorAll("a[href^='#context-']")) {
    anchor.addEventListener("click", () => (byId(anchor.hash.slice(1)).open = true));
  }
}

CARD_PARTS.push(contextTable);
STARTS.push(startContexts);
