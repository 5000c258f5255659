// The one table: it sorts, searches, pages and saves. `table` and `column` in page.py describe one.

const TEXT_ORDER = new Intl.Collator("en", { numeric: true });

// How a column may show its values. Those that are not numbers are searched.
const NUMBERS = {
  count: (value) => whole(value),
  number: (value, row, { error }) => (row[error] > 0 ? withError(value, row[error]) : Math.abs(value) < 100 ? withMinus(value.toPrecision(3)) : decimal(value)),
  p: (value) => probability(value),
  percent: (value) => `${Number((100 * value).toPrecision(2))}%`,
  bar: (value, row, { most }) => html("span", { style: `--share: ${value / (most || 1)}` }, whole(value)),
};
const WORDS = {
  name: (value) => String(value),
  prose: (value) => value,
  flag: (value) => (value ? "yes" : "no"),
  tag: (value) => html("span", { class: "tag", "data-tag": value }, value),
  kinds: (value) => value.replaceAll(", ", " + "),
  gene: (gene) => html("a", { href: linkTo({ gene }) }, gene),
  context: (context) => (contextSection(context) ? html("a", { href: addressText({ context }) }, context) : context),
};

class Table {
  // `choose(row, how)` is told of a row that the reader picks, and `changed()` of a new search or filter.
  constructor(root, { name, rows, columns, page: pageRows = 10, search, filter, menu, bare, strong }, choose = null, changed = () => {}) {
    columns = columns.filter(({ field }) => rows.some((row) => (row[field] ?? null) !== null));
    for (const column of columns) if (column.show === "bar") column.most = extent(rows.map((row) => row[column.field]))[1];
    Object.assign(this, { root, rows, columns, choose, strong, filterField: filter, sorted: rows, order: {}, dropped: new Set() });
    this.pageRows = root.clientWidth < 500 ? Math.min(pageRows, 10) : pageRows;

    this.search = html("input", { type: "search", placeholder: search, "aria-label": search, input: changed });
    const kinds = menu ?? [...new Set(filter ? rows.flatMap((row) => row[filter] ?? []) : [])];
    const options = kinds.map((kind) => html("option", { value: kind }, shortened(kind, 44)));
    this.menu = html("select", { "aria-label": "Show only", change: changed }, html("option", { value: "" }, `All ${name}`), ...options);
    this.headers = columns.map((column) =>
      html("th", { "data-field": column.field, "data-about": column.about }, html("button", { click: () => this.sortBy(column) }, column.title)));
    this.body = html("tbody");
    const steps = choose ? { tabindex: 0, class: "choosable", keydown: (event) => this.step(event) } : {};
    this.element = html("table", { "aria-label": name, ...steps }, html("thead", {}, html("tr", {}, ...this.headers)), this.body);
    [this.count, this.answer] = [html("span", { class: "count", "aria-live": "polite" }), html("p", { class: "lookup", "aria-live": "polite" })];
    this.turners = [["Previous", -1], ["Next", 1]].map(([text, way]) => html("button", { click: () => this.turnTo(this.page + way) }, text));
    const tools = html("div", { class: "tools" }, this.count, ...this.turners, saveButton("TSV", name, () => save(`${name}.tsv`, this.asText())));
    const controls = html("div", { class: "controls" }, this.search, kinds.length > 1 && this.menu);
    root.replaceChildren(...(search ? [controls, this.answer] : []), this.element, ...(bare && rows.length <= pageRows ? [] : [tools]));
    this.filter();
    keepDrawn(root, () => {
      this.dropped.clear();
      this.turnTo(this.page);
    });
  }

  sortBy(column) {
    const { field, show } = column;
    const falling = column === this.order.column ? !this.order.falling : show in NUMBERS && show !== "p";
    this.order = { column, falling };
    const compare = show in NUMBERS ? (a, b) => a - b : TEXT_ORDER.compare;
    const known = this.rows.filter((row) => row[field] !== null).sort((a, b) => (falling ? -1 : 1) * compare(a[field], b[field]));
    this.sorted = known.concat(this.rows.filter((row) => row[field] === null));
    this.filter();
  }

  // A row is shown if it matches every word. The whole name of a gene or a chromosome matches only that.
  filter() {
    const fields = ["cpgs", ...this.columns.filter(({ show }) => show in WORDS).map(({ field }) => field)];
    const tests = this.search.value.toLowerCase().split(/\s+/).filter(Boolean).map((word, _, words) => {
      const gene = words.length === 1 && SECTIONS.findGene(word)?.gene;
      if (gene) return (row) => row.gene === gene;
      if (/^chr(\d+|[xym])$/.test(word)) return (row) => sameName(row.chrom, word);
      return (row) => fields.some((field) => String(row[field] ?? "").toLowerCase().includes(word));
    });
    if (this.menu.value) tests.push((row) => [row[this.filterField]].flat().includes(this.menu.value));
    this.shown = this.sorted.filter((row) => tests.every((test) => test(row)));
    this.dropped.clear();
    this.turnTo(0);
  }

  select(row) {
    this.selected = row;
    this.turnTo(this.shown.includes(row) ? Math.floor(this.shown.indexOf(row) / this.pageRows) : this.page);
  }

  // The table itself holds the focus, so that a new page of rows cannot take it away.
  step(event) {
    const move = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
    const row = event.target === this.element && this.shown[Math.max(this.shown.indexOf(this.selected) + move, 0)];
    if (!row) return;
    event.preventDefault();
    this.select(row);
    this.choose(row, move ? "step" : "open");
  }

  turnTo(page) {
    const { shown, pageRows } = this;
    const last = Math.max(Math.ceil(shown.length / pageRows) - 1, 0);
    this.page = Math.min(Math.max(page, 0), last);
    const [first, visible] = [this.page * pageRows, shown.slice(this.page * pageRows, (this.page + 1) * pageRows)];
    this.body.replaceChildren(...visible.map((row) => this.row(row)));
    this.count.textContent = last ? `${whole(first + 1)}–${whole(first + visible.length)} of ${whole(shown.length)}` : counted(shown.length, "row");
    // A disabled button would lose the focus.
    this.turners.forEach((button, i) => Object.assign(button, { hidden: !last, ariaDisabled: this.page === [0, last][i] }));
    this.headers.forEach((header, i) => {
      header.ariaSort = this.columns[i] === this.order.column ? (this.order.falling ? "descending" : "ascending") : null;
      header.className = this.classOf(this.columns[i]);
    });
    // A table that is too wide drops the columns that are `spare`, from the lowest number up.
    const [spare] = this.columns.filter((column) => column.spare && !this.dropped.has(column)).sort((a, b) => a.spare - b.spare);
    if (!spare || this.element.offsetWidth <= this.root.clientWidth) return;
    this.dropped.add(spare);
    this.turnTo(this.page);
  }

  classOf(column) {
    return `${column.show in NUMBERS && column.show !== "bar" ? "number" : column.show}${this.dropped.has(column) ? " dropped" : ""}`;
  }

  row(row) {
    const cells = this.columns.map((column) => {
      const value = row[column.field] ?? null;
      return html("td", { class: this.classOf(column) }, value !== null && (NUMBERS[column.show] ?? WORDS[column.show])(value, row, column));
    });
    const click = (event) => {
      if (!this.choose || event.target.closest("a")) return;
      this.element.focus({ preventScroll: true });
      this.select(row);
      this.choose(row, "open");
    };
    return html("tr", { "aria-selected": row === this.selected, class: row[this.strong] ? "strong" : "", click }, ...cells);
  }

  // Every field of the rows that the filter leaves. A spreadsheet must take no name for a formula.
  asText() {
    const fields = Object.keys(this.rows[0] ?? {}).filter((field) => !field.startsWith("_"));
    const cell = (value) => {
      if (typeof value === "number") return value;
      const text = String(value ?? "").replace(/\s+/g, " ").replace(/^[=+@-]/, "'$&");
      return text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text;
    };
    return [fields, ...this.shown.map((row) => fields.map((field) => row[field]))].map((values) => `${values.map(cell).join("\t")}\n`).join("");
  }
}
