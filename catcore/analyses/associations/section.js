// The phenotypes that go with a hit's subgroups.

const ASSOCIATIONS_OF = groupBy(unpackTable(DATA.associations), "pair_id");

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
  const marks = unpackGroups(colouring.marks);
  const values = level === null && colouring.values ? unpackValues(colouring.values) : marks.map(({ group }) => colouring.groups[group]?.[0] ?? null);
  const [inside, outside] = [true, false].map((side) =>
    points.filter((point) => (point.group === component) === side)
      .map((point) => values[point.sample])
      .filter((value) => value !== null)
      .sort((a, b) => a - b));
  if (level === null && colouring.values) {
    const median = (part) => decimal((part[(part.length - 1) >> 1] + part[part.length >> 1]) / 2);
    return `median ${median(inside)} in subgroup ${component}, ${median(outside)} in the rest`;
  }
  const share = (part) => Math.round((100 * part.filter((value) => value === level).length) / part.length);
  return `${level}: ${share(inside)}% of subgroup ${component}, ${share(outside)}% of the rest`;
}

CARD_PARTS.push(associationTable);
