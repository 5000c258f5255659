// Reads back what encoding.py packed, and turns values into words and elements.
// Names from the inputs only ever become text nodes.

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

// Each table is unpacked once, however many cards read it.
function unpackTable(table) {
  table.unpacked ??= table.rows.map((row) => Object.fromEntries(table.fields.map((field, i) => [field, row[i]])));
  return table.unpacked;
}

// Maps, since a name from the inputs may be any word, also one that every object has.
const indexBy = (items, field) => new Map(items.map((item) => [item[field], item]));

function groupBy(items, field) {
  const groups = new Map();
  for (const item of items) (groups.get(item[field]) ?? groups.set(item[field], []).get(item[field])).push(item);
  return groups;
}

const PAIRS = indexBy(unpackTable(DATA.pairs), "pair_id");
const PAIRS_OF_GENE = groupBy(PAIRS.values(), "gene");
const PLOTS = indexBy(DATA.plots, "pair_id");
const COLOURINGS = indexBy(DATA.colourings, "name");

const sampleName = (sample) => DATA.sample_names[sample] ?? `Sample ${sample + 1}`;
const isHit = (pair) => pair.pattern === "heterogeneous";
const sameName = (name, query) => name?.toLowerCase() === query.toLowerCase();
const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  for (const child of children) if (child) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const note = (...children) => html("p", { class: "muted" }, ...children);

const withMinus = (text) => text.replace(/^-/, "−");
const whole = (value) => withMinus(value.toLocaleString("en-US"));
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const decimal = (value) => withMinus(String(Number(value.toPrecision(3))));
const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
const pairName = (pair) => `${pair.gene} and ${pair.cpg}`;
const joined = (...parts) => parts.filter(Boolean).join(" · ");
const fromTss = ({ distance }) => `${whole(Math.abs(distance))} bp ${distance < 0 ? "upstream" : "downstream"}`;

function withError(value, error) {
  if (!(error > 0)) return decimal(value);
  const places = Math.min(Math.max(1 - Math.floor(Math.log10(error)), 0), 6);
  return `${withMinus(value.toFixed(places))} ± ${error.toFixed(places)}`;
}

const probability = (value) =>
  (value === 0 || value >= 0.001 ? String(Number(value.toPrecision(2))) : value.toExponential(0).replace("-", "−"));

// The command that draws what the page has no room for, ready to paste into a shell.
function plotCommand(...names) {
  const quoted = (word) => (/^[\w./:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  return html("pre", {}, ["catcore", "plot", ...names, "--results", DATA.outdir].map(quoted).join(" "));
}

function save(name, content) {
  const address = URL.createObjectURL(new Blob([content]));
  html("a", { href: address, download: name.replace(/[^\w.-]+/g, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

const saveButton = (format, what, click) =>
  html("button", { class: "save", click, "aria-label": `Save ${what} as ${format}` }, `↓ ${format}`);
