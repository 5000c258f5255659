// Brings the page to life: its tables and widgets, the one card, the terms, and the address that holds the view.

// What the sections' scripts add. A widget fills an element with `data-widget`, given the card's subject or `data-of`.
const WIDGETS = {};
const SECTIONS = { findGene: () => null, lookUp: () => [], findingOf: () => null };
const EXPLORERS = new Map();
const POPUP = "popup";

const isNarrow = () => matchMedia("(max-width: 1000px)").matches;
const contextSection = (name) => [...document.querySelectorAll("[data-context]")].find(({ dataset }) => dataset.context === name);

// Charts are drawn to the width that they have: when they are first unfolded, and again when that changes.
function keepDrawn(element, draw) {
  let width = 0;
  element.refresh = () => {
    if (element.closest("details:not([open])") || [0, width].includes(element.clientWidth)) return;
    width = element.clientWidth;
    draw();
  };
  element.classList.add("drawn");
  new ResizeObserver(() => setTimeout(() => element.refresh(), 100)).observe(element);
  element.refresh();
}

// In a card, `subject` is its pair or its gene, and a table shows only the rows of that pair.
function activate(root, subject = null) {
  for (const element of root.querySelectorAll(".table:has(> script)")) {
    const options = JSON.parse(element.firstChild.textContent);
    const source = options.source ? options.source.split(".").reduce((data, key) => data[key], DATA) : options.rows;
    const key = subject?.cpg ? "pair_id" : "gene";
    const rows = unpackTable(source).filter((row) => !subject || row[key] === subject[key]);
    if (!rows.length) (element.closest(".part, .explorer") ?? element).remove();
    else if (element.matches(".explorer > *")) EXPLORERS.set(element.closest("section").id, new Explorer(element, { ...options, rows }));
    else new Table(element, { bare: Boolean(subject), ...options, rows }, chooser(element, options)).select(options.shows && rows[0]);
  }
  for (const element of root.querySelectorAll("[data-widget]")) {
    element.draw = () => WIDGETS[element.dataset.widget](element, element.row ?? subject ?? element.dataset.of);
    keepDrawn(element, element.draw);
  }
  markTerms(root);
}

function chooser(element, { shows, opens }) {
  if (shows) return (row) => Object.assign(byId(shows), { row }).draw();
  return opens && ((row, how) => how === "open" && go(readAddress(linkTo(row, row.context, element))));
}

// The card shows a pair, or else a whole gene, from the template of that name.
function showCard(card, { gene: name, cpg, by }, instead = null) {
  const key = JSON.stringify([name, cpg, by]);
  if (card.dataset.key === key) return;
  card.dataset.key = key;
  const gene = name && SECTIONS.findGene(name);
  const pair = cpg && PAIRS_OF_GENE.get(gene?.gene)?.find((one) => one.cpg === cpg);
  const focused = card.contains(document.activeElement) && document.activeElement;
  if (pair || (gene && !instead)) {
    card.replaceChildren(byId(pair ? "pair-card" : "gene-card").content.cloneNode(true));
    activate(card, { ...(pair || gene), by });
  } else card.replaceChildren(html("p", { class: "empty" }, instead ?? (name ? `This page has nothing on ${name}.` : "No row matches.")));
  if (!focused) return;
  const same = (element) => element.matches(focused.tagName) && element.textContent === focused.textContent;
  ([...card.querySelectorAll("a, select")].find(same) ?? card).focus({ preventScroll: true });
}

WIDGETS.pairTitle = (parent, pair) => {
  const place = pair.chrom !== null && pair.pos !== null && `${pair.chrom}:${whole(pair.pos)}`;
  parent.replaceChildren(
    html("h3", {}, pair.gene, " ", html("small", {}, pair.cpg)),
    note(joined(place, pair.distance !== null && `${fromTss(pair)} of the TSS`, " "), html("a", { href: linkTo({ gene: pair.gene }, null, parent) }, "All CpGs of this gene")));
};

// A menu of the programmes and phenotypes, which changes `by` in the address of the card that holds it.
function colourMenu(parent, subject, chosen) {
  const titles = { programme: "Programmes", phenotype: "Phenotypes", other: "Other columns" };
  const option = ({ name }) => html("option", { value: name, selected: name === chosen ? "" : undefined }, shortened(name, 40));
  const groups = [...groupBy(DATA.colourings, "kind")].map(([kind, colourings]) => html("optgroup", { label: titles[kind] }, ...colourings.map(option)));
  const change = ({ target }) => go(readAddress(linkTo(subject, target.value || PLAIN_VIEW, parent)));
  return groups.length > 0 && html("select", { change, "aria-label": "Colour by" }, html("option", { value: "" }, "Colour by…"), ...groups);
}

const PLAIN_VIEW = "own pattern";

WIDGETS.pairPlots = (parent, pair) => {
  if (pair.status !== "ok") return parent.replaceChildren(html("p", {}, `This pair was not fitted: ${DATA.statuses[pair.status] ?? pair.status}.`));
  if (!PLOTS.has(pair.pair_id)) return parent.replaceChildren(note("The page has no room for this plot. This command draws it:"), plotCommand(pair.gene, pair.cpg));
  const names = [...new Set(PLOTS.get(pair.pair_id).panels.map(({ name }) => name))];
  const panels = panelsOf(pair, pair.by ?? SECTIONS.findingOf(pair)?._view ?? pair.context);
  const [{ name: shown }] = panels;
  const tabs = names.map((name) => html("a", { href: linkTo(pair, name, parent), "aria-current": name === shown }, shortened(name, 32)));
  const places = panels.map(({ title }) => html("div", {}, title && html("h5", {}, title), html("div")));
  parent.replaceChildren(
    html("div", { class: "controls" }, names.length > 1 && html("div", { class: "tabs" }, ...tabs), colourMenu(parent, pair, names.includes(shown) ? null : shown)),
    html("div", { class: "panels" }, ...places), note(panels[0].caption));
  panels.forEach((panel, i) => {
    const labels = { xlabel: `${shortened(pair.cpg, 24)} ${DATA.axes.methylation}`, ylabel: `${shortened(pair.gene, 18)} ${DATA.axes.expression}` };
    const frame = { height: 340, label: joined(pairName(pair), shown, panel.title), anonymous: panel.anonymous };
    drawScatter(places[i].lastChild, { ...labels, ...panel }, frame);
  });
};

// A table beside a card. On a narrow screen the card opens over the page instead.
class Explorer {
  constructor(element, options) {
    const id = element.closest("section").id;
    const searched = () => ({ in: id, q: this.table.search.value, only: this.table.menu.value });
    const choose = (row, how) => {
      if (how === "open" || !isNarrow()) go({ ...searched(), ...this.subjectOf(row) }, how === "step");
    };
    Object.assign(this, { element: element.parentElement, card: element.nextElementSibling });
    this.table = new Table(element, options, choose, () => go(searched(), true));
  }

  // A CpG that the search or the menu asks for comes out from under the one that leads its row.
  subjectOf(row) {
    const [query, kind] = [this.table.search.value.trim(), this.table.menu.value];
    const asked = PAIRS_OF_GENE.get(row.gene)?.find(({ cpg }) => sameName(cpg, query))?.cpg;
    const cpg = asked ?? row._kind_cpgs?.[row._kinds.indexOf(kind)] ?? row.cpg;
    return { gene: row.gene, cpg, by: COLOURINGS.has(kind) ? kind : /hits$/i.test(kind) ? PLAIN_VIEW : cpg === row.cpg ? row._view : null };
  }

  show({ q = "", only = "", ...address }) {
    const { table } = this;
    if (this.filtered !== `${q}\n${only}`) {
      [table.search.value, table.menu.value, this.filtered] = [q, only, `${q}\n${only}`];
      table.filter();
    }
    const [answer = [], found = {}] = q.trim() ? SECTIONS.lookUp(q.trim(), table.shown.length, this.card) : [];
    table.answer.replaceChildren(...answer);
    const subject = address.gene ? address : table.shown.length ? this.subjectOf(table.shown[0]) : found;
    const matches = (row) => row?.gene === subject.gene && (row?.cpg === subject.cpg || row?.cpgs?.includes(subject.cpg));
    const same = table.shown.filter(matches);
    table.select(same.includes(table.selected) ? table.selected : same.find(({ _view }) => _view === subject.by) ?? same[0]);
    showCard(this.card, subject, table.selected?.summary);
  }
}

// An address is #gene=…&cpg=…&by=…, with `in` for where the card stands and `q` and `only` for that list. Or it is #context=….
const readAddress = (text = location.hash) => Object.fromEntries(new URLSearchParams(text.slice(1)));
const addressText = (address) => `#${new URLSearchParams(Object.entries(address).filter(([, value]) => value))}`;

// A link from within a card or a list keeps to its place. Any other opens over the page.
function linkTo({ gene, cpg }, by = null, from = null) {
  const place = from?.closest(".explorer")?.closest("section").id ?? (from?.closest("dialog") && readAddress().in);
  const { search, menu } = EXPLORERS.get(place)?.table ?? {};
  return addressText({ in: place ?? POPUP, q: search?.value, only: menu?.value, gene, cpg, by });
}

function go(address, replace = false) {
  history[replace ? "replaceState" : "pushState"](null, "", addressText(address));
  route();
}

// A view that is linked to from outside is scrolled to, and any other only if it is out of sight.
function route(linked = false) {
  const [address, dialog] = [readAddress(), byId("dialog")];
  const explorer = EXPLORERS.get(address.in ?? (address.gene || address.q || !location.hash ? "findings" : null));
  const overPage = address.gene && (!explorer || isNarrow());
  showTooltip(null);
  if (overPage !== dialog.open) dialog[overPage ? "showModal" : "close"]();
  explorer?.show(address);
  if (overPage) showCard(dialog.lastElementChild, address, explorer?.table.selected?.summary);
  const target = address.context ? contextSection(address.context) : location.hash && !overPage && explorer?.element;
  if (!target) return;
  target.open = true;
  const { top, bottom } = target.getBoundingClientRect();
  if (linked || address.context || bottom < 100 || top > innerHeight - 100) target.scrollIntoView();
}

function closeCard() {
  const { in: place, q, only } = readAddress();
  go({ in: place ?? POPUP, q, only });
}

function showTooltip(text, x, y) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !text;
  if (!text) return;
  // An open dialog covers all that lies outside it.
  (byId("dialog").open ? byId("dialog") : document.body).prepend(tooltip);
  Object.assign(tooltip, { textContent: text }).style.left = "0";
  tooltip.style.left = `${Math.max(Math.min(x, innerWidth - tooltip.offsetWidth - 20), 4)}px`;
  tooltip.style.top = `${y + tooltip.offsetHeight < innerHeight ? y : y - tooltip.offsetHeight - 32}px`;
}

// The first mention of each term in a section or a card explains itself when it is pointed at, tapped or reached by Tab.
function markTerms(root) {
  const terms = Object.keys(DATA.terms).sort((a, b) => b.length - a.length);
  const pattern = new RegExp(`(?<![\\w-])(${terms.join("|")})s?(?![\\w.-]*\\w)`, "gi");
  for (const block of root.matches(".card") ? [root] : root.querySelectorAll("section, .box")) {
    const [seen, nodes, walker] = [new Set(), [], document.createTreeWalker(block, NodeFilter.SHOW_TEXT)];
    while (walker.nextNode()) nodes.push(walker.currentNode);
    for (const node of nodes.filter(({ parentElement: parent }) => parent.closest("p, li, h4, figcaption") && !parent.closest("a, dfn, code, .path") && parent.closest("section, .box, .card") === block)) {
      const term = (match) => terms.find((one) => sameName(one, match[1]));
      const fresh = [...node.data.matchAll(pattern)].filter((match) => !seen.has(term(match)) && seen.add(term(match)));
      for (const match of fresh.reverse()) {
        const range = new Range();
        range.setStart(node, match.index);
        range.setEnd(node, match.index + match[0].length);
        range.surroundContents(html("dfn", { tabindex: 0, "data-about": DATA.terms[term(match)] }));
      }
    }
  }
}

function start() {
  // What is pointed at explains itself, or else what the keyboard has reached.
  const explain = ({ key }) => {
    const explained = key !== "Escape" && (document.querySelector("[data-about]:hover") ?? document.querySelector(":focus-visible")?.closest("[data-about]"));
    const { left, bottom } = explained ? explained.getBoundingClientRect() : {};
    showTooltip(bottom > 0 && bottom < innerHeight && explained.dataset.about, left, bottom + 6);
  };
  for (const type of ["mouseover", "keyup", "scroll"]) document.addEventListener(type, explain, true);
  document.addEventListener("toggle", ({ target }) => target.querySelectorAll(".drawn").forEach((element) => element.refresh()), true);
  byId("dialog").addEventListener("click", ({ target }) => ["dialog", "close"].includes(target.id) && closeCard());
  byId("dialog").addEventListener("cancel", closeCard);
  addEventListener("popstate", () => route());
  activate(document.querySelector("main"));
  EXPLORERS.forEach((explorer) => explorer.show({}));
  route(true);
}
