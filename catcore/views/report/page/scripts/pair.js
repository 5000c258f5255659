// All that is known of one pair: its plot, what explains it, its contexts, its phenotypes and survival.

class PairCard {
  constructor(parent) {
    this.menu = colourMenu([["own pattern", null]], () => this.draw());
    [this.title, this.facts, this.body] = [html("h3"), note(), html("div")];
    parent.append(html("div", { class: "controls" }, this.title, this.menu.element), this.facts, this.body);
    keepDrawn(this.body, () => this.pair && this.draw());
  }

  // Without a `context`, the reader's choice of colours stays.
  show(pair, context) {
    this.pair = pair;
    if (context !== undefined) this.menu.choice = context;
    this.title.textContent = pairName(pair);
    this.facts.replaceChildren(pairFacts(pair), " · ", link("All CpGs of this gene", () => goToGene(pair.gene)));
    this.draw();
  }

  draw() {
    const { pair } = this;
    const plot = PLOTS.get(pair.pair_id);
    const [scatter, explanation] = [html("div", { class: "scatter" }), plot?.against && html("div", { class: "explanation" })];
    const drawing = plot && drawingOf(pair, this.menu.choice);
    const plots = plot
      ? [html("div", { class: "panels" }, scatter, explanation), drawingLegend(drawing)]
      : [pair.status === "ok" && leftOut("This plot was", "plot", pair.gene, pair.cpg)];
    const parts = [verdict(pair, Boolean(explanation)), ...plots, ...contextTable(pair), ...associationTable(pair), ...survivalTable(pair)];
    this.body.replaceChildren(...parts.filter(Boolean));
    if (plot) drawScatter(scatter, pair, drawing);
    if (explanation) drawExplanation(explanation, pair, drawing);
  }
}

function pairFacts(pair) {
  const place = pair.chrom !== null && pair.pos !== null && `${pair.chrom}:${whole(pair.pos)}`;
  if (pair.status !== "ok") return joined(`not fitted: ${DATA.statuses[pair.status] ?? pair.status}`, place);
  return joined(
    pair.pattern, place, pair.distance !== null && `${fromTss(pair)} from the TSS`, `n = ${whole(pair.n)}`,
    isHit(pair) && joined(`het_p ${probability(pair.het_p)}`, `hit_q ${probability(pair.hit_q)}`, `separation ${twoPlaces(pair.separation)}`),
    pair.ols_slope !== null && `one line has slope ${withError(pair.ols_slope, pair.ols_se)} (ols_q ${probability(pair.ols_q)})`,
  );
}

function verdict(pair, drawn) {
  if (!isHit(pair) || !DATA.explained) return null;
  if (!pair.explained_by) return html("p", { class: "verdict" }, html("b", {}, "An unexplained hit. "), "The subgroups remain, given all that was tried.");
  const given = {
    cpg: "this other CpG of the gene",
    copy_number: "the gene's copy number",
    phenotype: "a shift in level with this phenotype",
    factor: "a shift in level with this hidden expression factor",
  };
  return html("p", { class: "verdict" }, html("b", {}, `A hit, explained by ${explanationOf(pair)}. `),
    `The subgroups are gone, given ${given[pair.explained_by]}.`, drawn && " The second plot shows the same samples against it.");
}

// `rows` are [significant, cells...]; the columns from `firstNumber` on hold numbers.
function smallTable(kind, titles, firstNumber, rows) {
  const cells = (tag, values) => values.map((value, i) => html(tag, i < firstNumber ? {} : { class: "number" }, value));
  return html("table", { class: `small ${kind}` }, html("tr", {}, ...cells("th", titles)),
    ...rows.map(([significant, ...values]) => html("tr", significant ? { class: "significant" } : {}, ...cells("td", values))));
}

function contextTable(pair) {
  const rows = (INTERACTIONS_OF.get(pair.pair_id) ?? []).slice().sort((a, b) => a.q - b.q).map((found) => {
    const { context, q, slopes, slope_errors: errors } = found;
    const reason = found.explained_by && html("b", {}, `Gone, given ${explanationOf(found)}`);
    const levels = CONTEXTS.get(context).levels.map((level, i) => slopes[i] !== null && html("span", {}, `${level} ${withError(slopes[i], errors[i])}`));
    return [false, context, html("div", { class: "legend" }, ...levels, reason), probability(q)];
  });
  if (rows.length === 0) return [];
  const caveat = `These slopes are robust${DATA.has_factors ? " and allow for hidden expression factors" : ""}, so they can differ from the plot's least-squares lines.`;
  return [smallTable("contexts", ["Context", "Slope at each level", "q"], 2, rows), note(caveat)];
}

function associationTable(pair) {
  const tests = ASSOCIATIONS_OF.get(pair.pair_id);
  if (!tests) return [];
  const points = PLOTS.has(pair.pair_id) && drawingOf(pair).points;
  const rows = tests.map((test) => [isSignificant(test.q), test.phenotype, contrast(points, test), twoPlaces(test.effect), probability(test.q)]);
  const caveat = "Effect runs from 0 to 1. Membership partly follows expression, so a phenotype that only shifts this gene's level can show here too.";
  return [smallTable("associations", ["Phenotype", "Who is in the subgroups", "Effect", "q"], 2, rows), note(caveat)];
}

function contrast(points, { phenotype, component, level }) {
  const colouring = COLOURINGS.get(phenotype);
  if (!colouring || !points) return `${level ?? "higher"} in subgroup ${component}`;
  const values = valuesOf(colouring.values, colouring.levels);
  const [inside, outside] = [true, false].map((side) =>
    points.filter((point) => (point.group === component) === side)
      .map((point) => values[point.sample])
      .filter((value) => value !== null)
      .sort((a, b) => a - b));
  if (level === null) {
    const median = (part) => decimal((part[(part.length - 1) >> 1] + part[part.length >> 1]) / 2);
    return `median ${median(inside)} in subgroup ${component}, ${median(outside)} in the rest`;
  }
  const share = (part) => Math.round((100 * part.filter((value) => colouring.levels[value] === level).length) / part.length);
  return `${level}: ${share(inside)}% of subgroup ${component}, ${share(outside)}% of the rest`;
}

function survivalTable(pair) {
  const rows = (SURVIVAL_OF.get(pair.pair_id) ?? []).map((test) =>
    [isSignificant(test.q), link(test.endpoint, () => goToSurvival(test)), `subgroup ${test.component} against the rest: ${hazardRatio(test)}`, probability(test.q)]);
  return rows.length ? [smallTable("survival", ["Survival", "Hazard ratio (95% interval)", "q"], 2, rows)] : [];
}

let openCard;

function openPair(pair, context = null) {
  byId("tooltip").hidden = true;
  byId("dialog").showModal();
  openCard ??= new PairCard(byId("dialog-card"));
  openCard.show(pair, context);
}

function goTo(section) {
  byId("dialog").close();
  byId(section).scrollIntoView();
}
