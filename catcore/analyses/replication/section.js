// The discovery run's findings, and the two cohorts side by side.

function showComparison(card, finding, comparison) {
  const { reasons, objections, units } = DATA.replication;
  const facts = joined(
    finding.context ? `Context: ${finding.context}` : "A hit",
    finding.phenotype && finding.phenotype !== finding.context && `here the column ${finding.phenotype}`,
    `discovery q ${probability(finding.discovery_q)}`,
    finding.discovery_explained_by && `explained there by ${DATA.explanations.reasons[finding.discovery_explained_by]}`,
  );
  const effects = finding.effect !== null && finding.discovery_effect !== null
    && `The slope difference is ${decimal(finding.discovery_effect)} in the discovery and ${decimal(finding.effect)} here, each in its own units. `;
  const test = finding.objection ? `Here ${objections[finding.objection]}.` : `Here q is ${probability(finding.q)}.`;
  const detail = finding.status === "ok" ? `${effects || ""}${test}` : `Reason: ${reasons[finding.status] ?? finding.status}.`;
  card.replaceChildren(html("h3", {}, pairName(finding)), note(facts), html("p", { class: "verdict" }, html("b", {}, `${finding.kind}. `), detail));
  if (finding.status !== "ok") return;
  if (!comparison) return card.append(note("These plots were left out to keep the page small. replication.h5 has their values."));

  const sides = [["Discovery", comparison.discovery, units], ["This cohort", comparison.here, DATA.units]];
  const places = sides.map(() => html("div"));
  card.append(html("div", { class: "panels" }, ...sides.map(([title], i) => html("div", {}, html("h4", {}, title), places[i]))));
  sides.forEach(([title, panel, { methylation, expression }], i) => {
    const drawing = unpackDrawing(panel, panel.x, panel.y);
    paintDrawing(places[i], drawing, { height: 300, label: `${title}: scatter plot of ${pairName(finding)}` })
      .axes(`methylation (${methylation})`, `expression (${expression})`);
    places[i].append(drawingLegend(drawing));
  });
}

function startReplication() {
  const root = byId("replication-findings");
  if (!root) return;
  const comparisons = indexBy(DATA.replication.comparisons, "row");
  const rows = unpackTable(DATA.replication.findings).map((finding) => {
    const kind = finding.replicated ? "Replicated" : finding.status === "ok" ? "Not replicated" : "Not tested";
    return { ...finding, kind, finding: finding.context ?? "hit" };
  }).sort((a, b) => (a.q ?? 2) - (b.q ?? 2) || a.row - b.row);
  const columns = [
    ...GENE_COLUMNS,
    { field: "finding", title: "Hit or context" },
    { field: "kind", title: "Outcome" },
    { field: "q", title: "q", show: probability, spare: 1 },
  ];
  const card = root.querySelector(".card");
  const show = (finding) => showComparison(card, finding, comparisons.get(finding.row));
  const table = new Table(root, rows, columns, show);
  keepDrawn(card, () => show(table.selected));
}

STARTS.push(startReplication);
