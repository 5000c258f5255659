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

// Elements and words. Names from the inputs only ever become text nodes.

const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children.filter(Boolean));
  return node;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const link = (text, click) => html("button", { class: "link", click }, text);
const note = (...children) => html("p", { class: "muted" }, ...children);

const withMinus = (text) => text.replace(/^-/, "−");
const whole = (value) => (value === null ? "" : withMinus(value.toLocaleString("en-US")));
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const decimal = (value) => (value === null ? "" : withMinus(String(Number(value.toPrecision(3)))));
const threeDigits = (value) => (value === null || Math.abs(value) >= 1000 ? decimal(value) : withMinus(value.toPrecision(3)));
const twoPlaces = (value) => (value === null ? "" : value.toFixed(2));
const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
const pairName = (pair) => `${pair.gene} and ${pair.cpg}`;
const fromTss = ({ distance }) => `${distance > 0 ? "+" : ""}${whole(distance)} bp`;
const joined = (...parts) => parts.filter(Boolean).join(" · ");

function withError(value, error) {
  if (!(error > 0)) return decimal(value);
  const places = Math.min(Math.max(1 - Math.floor(Math.log10(error)), 0), 6);
  return `${withMinus(value.toFixed(places))} ± ${error.toFixed(places)}`;
}

function probability(value) {
  if (value === null) return "";
  return value === 0 || value >= 0.001 ? String(Number(value.toPrecision(2))) : value.toExponential(1).replace("-", "−");
}

function explanationOf({ explained_by: kind, explanation }) {
  if (kind === "copy_number") return "copy number";
  return kind ? explanation : null;
}

function legend(entries, title) {
  const keys = entries.map(([colour, text]) => html("span", {}, colour && html("i", { style: `background: ${colour}` }), text));
  return html("div", { class: "legend" }, title && html("b", {}, title), ...keys);
}

const colouringLegend = ({ name, groups }) => legend(groups.map(([level, colour]) => [colour, level]), name);

// How to draw in Python what the page has no room for.
function leftOut(what, method, ...names) {
  const call = `catcore.open_results("results").${method}(${names.map((name) => JSON.stringify(name)).join(", ")})`;
  return html("div", { class: "left-out" },
    note(`${what} left out to keep the page small. Use `, html("code", {}, "catcore plot"), ", or in Python:"), html("pre", {}, call));
}

// A menu of the programmes and phenotypes, after the choices in `first`: [text, value].
function colourMenu(first, change) {
  const option = (text, value) => Object.assign(html("option", {}, shortened(text, 40)), { choice: value });
  const titles = { programme: "Programmes", phenotype: "Phenotypes", other: "Other columns" };
  const groups = [...groupBy(DATA.colourings, "kind")].map(([kind, colourings]) =>
    html("optgroup", { label: titles[kind] }, ...colourings.map(({ name }) => option(name, name))));
  const select = html("select", { change }, ...first.map((choice) => option(...choice)), ...groups);
  const element = html("label", { class: "colour-by" }, "Colour by ", select);
  element.hidden = groups.length === 0;
  return {
    element,
    get choice() {
      return select.selectedOptions[0].choice;
    },
    set choice(value) {
      select.selectedIndex = Math.max([...select.options].findIndex(({ choice }) => choice === value), 0);
    },
  };
}
