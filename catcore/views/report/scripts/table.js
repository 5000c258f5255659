// A searchable, sortable table that fills an `.explorer`. Only one page of rows is ever in the document.

const TEXT_ORDER = new Intl.Collator("en", { numeric: true });

// A column is {field, title, show, falling, spare}. `show` makes it numeric.
// A table that is too wide drops the columns that are `spare`, from the lowest number up.
const GENE_COLUMNS = [{ field: "gene", title: "Gene" }, { field: "cpg", title: "CpG", spare: 9 }];
const TSS_COLUMN = { field: "distance", title: "To\u00a0TSS (bp)", show: (bases) => whole(bases), spare: 2 };

// A row may have `repeats`: rows that are folded under it. A search looks in the columns of text.
class Table {
  constructor(root, rows, columns, onSelect, pageRows = 20) {
    const part = (name) => root.querySelector(`.${name}`);
    const everyRow = rows.flatMap((row) => [row, ...(row.repeats ?? [])]);
    columns = columns.filter(({ field }) => everyRow.some((row) => (row[field] ?? null) !== null));
    Object.assign(this, { rows, columns, onSelect, part, sorted: rows, page: 0, order: {}, unfolded: new Set(), dropped: new Set() });
    const searched = ["chrom", ...columns.filter(({ show }) => !show).map(({ field }) => field)];
    this.searchText = new Map(everyRow.map((row) => [row, searched.map((field) => row[field]).join("\n").toLowerCase()]));
    this.pageRows = root.clientWidth < 700 ? 10 : pageRows;

    this.headers = columns.map((column) =>
      html("th", { "data-field": column.field, click: () => this.sortBy(column) }, html("button", {}, column.title)));
    part("rows").tHead.append(html("tr", {}, ...this.headers));
    part("rows").addEventListener("keydown", (event) => this.step(event));
    part("search").addEventListener("input", () => this.filter());
    for (const name of ["kind", "best-only"]) part(name)?.addEventListener("change", () => this.filter());
    part("previous").addEventListener("click", () => this.turnTo(this.page - 1));
    part("next").addEventListener("click", () => this.turnTo(this.page + 1));
    const kinds = [...groupBy(rows, "kind").keys()];
    part("kind").append(...kinds.map((kind) => Object.assign(html("option", {}, shortened(kind ?? "", 40)), { kind })));
    part("kind").hidden = kinds.length < 2;
    this.filter();
    keepDrawn(part("scroll"), () => {
      this.dropped.clear();
      this.turnTo(this.page);
    });
  }

  classOf(column) {
    return `${column.show ? "number" : "name"}${this.dropped.has(column) ? " dropped" : ""}`;
  }

  sortBy(column) {
    const falling = column === this.order.column ? !this.order.falling : Boolean(column.falling);
    const { field } = column;
    this.order = { column, falling };
    const compare = column.show ? (a, b) => a - b : TEXT_ORDER.compare;
    const known = this.rows.filter((row) => row[field] !== null);
    known.sort((a, b) => (falling ? -1 : 1) * compare(a[field], b[field]) || (field === "chrom" ? a.pos - b.pos : 0));
    this.sorted = known.concat(this.rows.filter((row) => row[field] === null));
    this.filter();
  }

  // A row is shown if it matches every word. A whole chromosome name matches only that chromosome.
  filter() {
    const words = this.part("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const tests = words.map((word) => (/^chr(\d+|[xym])$/.test(word)
      ? (row) => row.chrom?.toLowerCase() === word
      : (row) => this.searchText.get(row).includes(word)));
    const matches = (row) => tests.every((test) => test(row));
    const { kind } = this.part("kind").selectedOptions[0];
    const [bestOnly, seen] = [this.part("best-only")?.checked, new Set()];
    const best = new Set(this.rows.filter((row) => (!kind || row.kind === kind) && (!bestOnly || (!seen.has(row.gene) && seen.add(row.gene)))));
    this.shown = this.sorted.filter((row) => best.has(row)).flatMap((row) => {
      // A repeat that is searched for comes out from under a lead that is not.
      const repeats = matches(row) ? (this.unfolded.has(row) ? row.repeats : []) : (row.repeats ?? []).filter(matches);
      return matches(row) || repeats.length ? [row, ...repeats] : [];
    });
    this.part("unlisted").replaceChildren(...(words.length === 1 && !this.shown.length ? LOOKUPS.flatMap((lookup) => lookup(words[0])) : []));
    this.turnTo(0);
    const first = this.shown.find(matches);
    if (first && !(this.shown.includes(this.selected) && matches(this.selected))) this.select(first);
  }

  // Shows only the rows of one kind, or all of them.
  narrowTo(kind) {
    this.part("search").value = "";
    this.part("kind").selectedIndex = Math.max([...this.part("kind").options].findIndex((option) => option.kind === kind), 0);
    this.filter();
  }

  select(row) {
    this.selected = row;
    if (!this.shown.includes(row)) this.narrowTo(null);
    this.turnTo(Math.floor(this.shown.indexOf(row) / this.pageRows));
    this.onSelect(row);
  }

  fold(row) {
    if (!this.unfolded.delete(row)) this.unfolded.add(row);
    this.selected = row;
    this.filter();
  }

  step(event) {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const next = move && this.shown[this.shown.indexOf(this.selected) + move];
    if (!next) return;
    event.preventDefault();
    this.select(next);
  }

  turnTo(page) {
    this.page = page;
    const { part, shown, pageRows } = this;
    const first = page * pageRows;
    const visible = shown.slice(first, first + pageRows);
    part("rows").tBodies[0].replaceChildren(...visible.map((row) => this.row(row)));
    part("shown").textContent = visible.length ? `${whole(first + 1)}–${whole(first + visible.length)} of ${whole(shown.length)}` : "No row matches.";
    part("paging").hidden = shown.length <= pageRows;
    part("previous").disabled = page === 0;
    part("next").disabled = first + pageRows >= shown.length;
    this.headers.forEach((header, i) => {
      if (this.columns[i] === this.order.column) header.setAttribute("aria-sort", this.order.falling ? "descending" : "ascending");
      else header.removeAttribute("aria-sort");
      header.className = this.classOf(this.columns[i]);
    });
    const [spare] = this.columns.filter((column) => column.spare && !this.dropped.has(column)).sort((a, b) => a.spare - b.spare);
    if (!spare || part("scroll").scrollWidth <= part("scroll").clientWidth) return;
    this.dropped.add(spare);
    this.turnTo(page);
  }

  row(row) {
    const cells = this.columns.map((column) => {
      const [value, attributes] = [row[column.field], { class: this.classOf(column) }];
      return column.show ? html("td", attributes, column.show(value, row, this)) : html("td", { ...attributes, title: value ?? "" }, value);
    });
    return html("tr", { "aria-selected": row === this.selected, class: row.style ?? "", click: () => this.select(row) }, ...cells);
  }
}
