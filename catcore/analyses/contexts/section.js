// Each context's patients, its strongest pairs, and a programme's heat map.

const CONTEXTS = indexBy(DATA.contexts.contexts, "context");
const NO_ROOM = "The page has no room for this.";

// A context, the phenotype that it follows, and then the other phenotypes.
function tracksAlong(name) {
  const first = [name, CONTEXTS.get(name).follows].map((one) => COLOURINGS.get(one));
  return [...new Set([...first, ...DATA.colourings.filter(({ kind }) => kind === "phenotype")])].filter(Boolean).slice(0, 6);
}

WIDGETS.scores = (parent, name) => {
  const [own, followed] = [name, CONTEXTS.get(name).follows].map((one) => COLOURINGS.get(one));
  if (!own) return parent.replaceChildren(note(NO_ROOM));
  const [scores, sides] = [unpackValues(own.values), unpackGroups(own.marks)];
  const ranked = scores.slice().sort((a, b) => a - b);
  const across = followed?.values ? unpackValues(followed.values)
    : followed ? unpackGroups(followed.marks).map(({ group }) => (group < 0 ? null : group)) : scores.map((score) => ranked.indexOf(score) + 1);
  const points = scores.map((y, sample) => ({ sample, x: across[sample], y, ...sides[sample] })).filter(({ x, y }) => x !== null && y !== null);
  const groups = own.groups.map(([label, colour]) => ({ label, colour, n: 1, line: [] }));
  const levels = followed && !followed.values ? followed.groups.map(([level]) => level) : null;
  const panel = { points, groups, levels, xlabel: followed?.name ?? "Patients, by rising score", ylabel: "Score" };
  drawScatter(parent, panel, { height: 210, label: `Scores of ${name}` });
};

WIDGETS.patients = (parent, name) => {
  if (parent.firstChild) return;
  if (!COLOURINGS.has(name)) return parent.replaceChildren(note(NO_ROOM));
  const tracks = tracksAlong(name).map((track) => ({ ...track, each: valuesOf(track), field: track.name.replace(/^(sample|level|_.*)$/, "phenotype $1") }));
  const levels = valuesOf({ ...tracks[0], values: null });
  const rows = levels.map((level, i) => ({ sample: sampleName(i), level, ...Object.fromEntries(tracks.map((track) => [track.field, track.each[i]])) }));
  const columns = [
    { field: "sample", title: "Sample", about: "Its name in your files.", show: "name" },
    { field: "level", title: "Level", about: `Its group by ${name}.`, show: "name" },
    ...tracks.map(({ field, values }, i) => ({ field, title: shortened(field, 16), about: `Its ${field}.`, show: values ? "number" : "name", spare: 9 - i })),
  ];
  const table = new Table(parent.appendChild(html("div", { class: "table" })), { name: `${name} patients`, rows, columns, search: "Search samples", filter: "level" }, null, () => table.filter());
};

WIDGETS.strongest = (parent, name) => {
  const pairs = CONTEXTS.get(name).top_pairs.filter((id) => PLOTS.has(id)).slice(0, 6).map((id) => PAIRS.get(id));
  if (!pairs.length) return parent.replaceChildren(note(NO_ROOM));
  drawGallery(parent, pairs.map((pair) => ({ pair, by: name, title: pair.gene, caption: pair.cpg })));
  parent.append(galleryKey(name, "adjusted as in the test, with the tested lines"));
};

// From blue at -1 through white to red at 1.
const diverging = (value) => mixed([250, 250, 250], value < 0 ? [33, 102, 172] : [178, 24, 43], Math.abs(value));

WIDGETS.programmeMap = (parent, name) => {
  const { pair_ids: ids, samples, window, most, cells } = DATA.contexts.maps.find(({ context }) => context === name);
  const rows = ids.flatMap((id, row) => {
    const [pair, values] = [PAIRS.get(id), unpackDigits(cells[row]).map((step) => (step === 63 ? null : step / 31 - 1))];
    const text = (column) => `${pairName(pair)}\n${values[column] === null ? "no value" : withMinus((most * values[column]).toFixed(1))}`;
    const colour = (column) => (values[column] === null ? DATA.no_value : diverging(values[column]));
    return pair ? { name: pair.gene, address: readAddress(linkTo(pair, name)), colour, text } : [];
  });
  const keys = [...[-1, -0.5, 0, 0.5, 1].map((value) => [diverging(value), decimal(most * value)]), [DATA.no_value, "no value"]];
  const frame = { label: `Patients along ${name}`, axis: "Patients, by rising score →", title: "Change in correlation" };
  drawHeatMap(parent, { samples, colourings: tracksAlong(name), rows, keys, ...frame });
  parent.prepend(note(`Each row is a pair: its correlation of methylation and expression among the ${whole(window)} patients with the nearest scores, less its mean. It tests nothing.`));
};
