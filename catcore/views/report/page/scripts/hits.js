// The table of hits, with repeats folded under their lead.

function foldedHits() {
  const rows = unpackTable(DATA.hits).map((hit) => {
    const pair = PAIRS.get(hit.pair_id);
    const [top] = ASSOCIATIONS_OF.get(hit.pair_id) ?? [];
    const isLead = hit.lead_pair_id === hit.pair_id;
    return {
      ...pair,
      lead: hit.lead_pair_id,
      n_repeats: (isLead && hit.n_repeats) || null,
      style: isLead ? "" : "repeat",
      kind: pair.explained_by ? `Explained by ${DATA.reasons[pair.explained_by]}` : "Unexplained",
      reason: explanationOf(pair) ?? (DATA.explained ? "–" : null),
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
    DATA.has_hits ? { field: "reason", title: "Explained by" } : { field: "pattern", title: "Pattern" },
    { field: "context", title: "Context", spare: 4 },
    { field: "phenotype", title: "Goes with", spare: 3 },
  ];
  new Table(root, foldedHits(), columns, (row) => card.show(PAIRS.get(row.pair_id)));
  if (DATA.heatmap) keepDrawn(byId("heatmap"), () => drawMembershipMap(byId("heatmap"), DATA.heatmap));
}
