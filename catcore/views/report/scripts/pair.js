// All that is known of one pair: its plot, what explains it, its contexts, its phenotypes and survival.

// What the sections add to: parts of a pair's card, answers to a search in vain, and what to run at the start.
const [CARD_PARTS, LOOKUPS, STARTS] = [[], [], []];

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
    this.facts.replaceChildren(pairFacts(pair));
    this.draw();
  }

  draw() {
    const { pair } = this;
    const plot = PLOTS.get(pair.pair_id);
    const [scatter, explanation] = [html("div", { class: "scatter" }), plot?.explanations && html("div", { class: "explanation" })];
    const drawing = plot && drawingOf(pair, this.menu.choice);
    const plots = plot
      ? [html("div", { class: "panels" }, scatter, explanation), drawingLegend(drawing)]
      : [pair.status === "ok" && leftOut("This plot was", "plot", pair.gene, pair.cpg)];
    const parts = [verdict(pair, Boolean(explanation)), ...plots, ...CARD_PARTS.flatMap((part) => part(pair))];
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
  if (!isHit(pair)) return null;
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

function start() {
  byId("dialog").addEventListener("click", ({ target }) => ["dialog", "close"].includes(target.id) && byId("dialog").close());
  for (const begin of STARTS) begin();
}
