// Sorting, filtering and paging. A column has its distinct texts in order, and for each row the index of its text.
// Text reaches the page only through textContent and Option, so none of it is read as markup.
"use strict";

const EMPTY = -1;

class SortableTable {
  constructor(root) {
    const data = JSON.parse(root.querySelector("script").textContent);
    this.root = root;
    this.columns = data.columns;
    this.pageRows = data.pageRows;
    this.flagged = new Set(data.flagged);
    this.allRows = Array.from({ length: data.rows }, (_, row) => row);
    this.headers = [...root.querySelectorAll("th")];
    this.menus = [...root.querySelectorAll("select")];
    this.steppers = [...root.querySelectorAll("[data-step]")];
    this.sorting = { column: null, direction: 0 };

    for (const menu of this.menus) {
      this.columns[menu.dataset.column].texts.forEach((text, place) => menu.add(new Option(text, place)));
    }
    this.headers.forEach((header, column) => header.addEventListener("click", () => this.sortBy(column)));
    for (const stepper of this.steppers) {
      stepper.addEventListener("click", () => this.turnTo(this.page + Number(stepper.dataset.step)));
    }
    const filters = root.querySelector(".filters");
    for (const kind of ["input", "change"]) filters.addEventListener(kind, () => this.select());
    filters.hidden = data.rows < 2;
    this.select();
  }

  // Ascending, then descending, then as at first.
  sortBy(column) {
    const previous = this.sorting.column === column ? this.sorting.direction : 0;
    const direction = previous === 0 ? 1 : previous === 1 ? -1 : 0;
    this.sorting = { column, direction };
    for (const header of this.headers) header.removeAttribute("aria-sort");
    if (direction) this.headers[column].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    this.select();
  }

  select() {
    const tests = this.tests();
    this.rows = this.allRows.filter((row) => tests.every((passes) => passes(row)));
    const { column, direction } = this.sorting;
    if (direction) {
      const places = this.columns[column].places;
      const emptyLast = (a, b) => (places[a] === EMPTY) - (places[b] === EMPTY);
      this.rows.sort((a, b) => emptyLast(a, b) || direction * (places[a] - places[b]));
    }
    this.turnTo(0);
  }

  tests() {
    const words = this.root.querySelector("[type=search]").value.toLowerCase().split(/\s+/).filter(Boolean);
    const tests = words.map((word) => this.hasWord(word));
    for (const menu of this.menus.filter((menu) => menu.value !== "")) {
      const places = this.columns[menu.dataset.column].places;
      const chosen = Number(menu.value);
      tests.push((row) => places[row] === chosen);
    }
    if (this.root.querySelector("[type=checkbox]")?.checked) tests.push((row) => this.flagged.has(row));
    return tests;
  }

  hasWord(word) {
    const matches = this.columns.map(({ texts }) => texts.map((text) => text.toLowerCase().includes(word)));
    return (row) => this.columns.some(({ places }, column) => matches[column][places[row]]);
  }

  turnTo(page) {
    const lastPage = Math.max(Math.ceil(this.rows.length / this.pageRows) - 1, 0);
    this.page = Math.min(Math.max(page, 0), lastPage);
    const first = this.page * this.pageRows;
    const shown = this.rows.slice(first, first + this.pageRows);
    this.root.querySelector("tbody").replaceChildren(...shown.map((row) => this.rowElement(row)));
    this.root.querySelector(".scroll").scrollTop = 0;
    this.root.querySelector("[role=status]").textContent = this.status(first, shown.length);
    const [previous, next] = this.steppers;
    previous.hidden = next.hidden = lastPage === 0;
    // A disabled button would lose the keyboard's focus.
    previous.setAttribute("aria-disabled", this.page === 0);
    next.setAttribute("aria-disabled", this.page === lastPage);
  }

  rowElement(row) {
    const element = document.createElement("tr");
    this.columns.forEach(({ texts, places }, column) => {
      const cell = element.insertCell();
      cell.className = this.headers[column].className;
      cell.dataset.name = this.headers[column].textContent;
      cell.textContent = texts[places[row]] ?? "";
    });
    return element;
  }

  status(first, count) {
    const written = (number) => number.toLocaleString("en");
    if (count === 0) return "No row matches.";
    const filtered = this.rows.length < this.allRows.length ? `, filtered from ${written(this.allRows.length)}` : "";
    return `Rows ${written(first + 1)} to ${written(first + count)} of ${written(this.rows.length)}${filtered}.`;
  }
}

for (const root of document.querySelectorAll(".sortable")) new SortableTable(root);
