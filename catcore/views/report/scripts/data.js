// Reads back what encoding.py packed.

const DATA = JSON.parse(document.getElementById("data").textContent);
const DIGITS = new Map([..."ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"].map((digit, i) => [digit, i]));

const unpackDigits = (text) => Array.from(text, (digit) => DIGITS.get(digit));

function unpackValues([low, high, text]) {
  const MISSING = 64 * 64 - 1;
  return Array.from({ length: text.length / 2 }, (_, i) => {
    const step = 64 * DIGITS.get(text[2 * i]) + DIGITS.get(text[2 * i + 1]);
    return step === MISSING ? null : low + ((high - low) * step) / (MISSING - 1);
  });
}

const unpackGroups = (text) =>
  unpackDigits(text).map((bits) => ({ group: bits >> 2 === 15 ? -1 : bits >> 2, pale: Boolean(bits & 2), outlier: Boolean(bits & 1) }));

const unpackTable = ({ fields, rows }) => rows.map((row) => Object.fromEntries(fields.map((field, i) => [field, row[i]])));

// Maps, since a name from the inputs may be any word, also one that every object has.
const indexBy = (items, field) => new Map(items.map((item) => [item[field], item]));

function groupBy(items, field) {
  const groups = new Map();
  for (const item of items) (groups.get(item[field]) ?? groups.set(item[field], []).get(item[field])).push(item);
  return groups;
}

const PAIRS = indexBy(unpackTable(DATA.pairs), "pair_id");
const PLOTS = indexBy(DATA.plots, "pair_id");
const COLOURINGS = indexBy(DATA.colourings, "name");

const sampleName = (sample) => DATA.sample_names[sample] ?? `Sample ${sample + 1}`;
const isSignificant = (q) => q !== null && q <= DATA.fdr;
const isHit = (pair) => pair.pattern === "heterogeneous";

// Numbers, or for a category the places of its levels.
const valuesOf = (packed, levels) => unpackValues(packed).map((value) => (levels && value !== null ? Math.round(value) : value));

// As `Drawing` in plots/drawing.py, but with an object for each sample that is drawn.
function unpackDrawing({ marks, groups }, packedX, packedY) {
  const [x, y, flags] = [unpackValues(packedX), unpackValues(packedY), marks && unpackGroups(marks)];
  const points = x.map((_, sample) => ({ sample, x: x[sample], y: y[sample], ...(flags?.[sample] ?? { group: 0 }) }));
  return {
    points: points.filter((point) => point.group >= 0 && point.x !== null && point.y !== null),
    groups: groups.map(([label, colour, n, xs, ys]) => ({ label, colour, n, line: xs.map((at, i) => [at, ys[i]]) })),
  };
}
