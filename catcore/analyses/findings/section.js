// The sentence at the top of a pair's card.

const FINDINGS_OF_GENE = groupBy(DATA.findings ? unpackTable(DATA.findings) : [], "gene");

SECTIONS.findingOf = (pair) => FINDINGS_OF_GENE.get(pair.gene)?.find(({ cpg }) => cpg === pair.cpg);

WIDGETS.finding = (parent, pair) => {
  const { sentence } = PLOTS.get(pair.pair_id)?.panels.find(({ name }) => name === pair.by) ?? {};
  if (sentence) return parent.replaceChildren(html("p", { class: "sentence" }, sentence));
  const finding = FINDINGS_OF_GENE.get(pair.gene)?.find(({ cpgs }) => cpgs.split(" ").includes(pair.cpg));
  if (!finding) return parent.replaceChildren(pair.pattern ? note(`This pair is in no listed finding. Its pattern: ${DATA.patterns[pair.pattern].toLowerCase()}.`) : "");
  const cpgLink = (cpg) => html("a", { href: linkTo({ gene: pair.gene, cpg }, null, parent) }, cpg);
  const others = finding.cpgs.split(" ").filter((cpg) => cpg !== pair.cpg);
  const isLead = finding.cpg === pair.cpg;
  const place = joined(`Finding ${whole(finding.rank)}`, isLead && finding.island && `island: ${finding.island}`, isLead && finding.enhancer && "in an enhancer");
  parent.replaceChildren(
    html("p", { class: "sentence" }, ...(isLead ? [] : ["At ", cpgLink(finding.cpg), ", which leads this locus: "]), finding.summary),
    note(place, others.length && " · also in this locus:", ...others.slice(0, 8).flatMap((cpg) => [" ", cpgLink(cpg)]), others.length > 8 && ` and ${others.length - 8} more`));
};
