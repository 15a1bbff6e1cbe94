// A table that filters, sorts and pages. Until a heading is chosen, rows in trouble come first.
import { $, button, html } from "./draw.js";

// A column is {name, show, sort, number}. ``show`` gives a row's cell, and ``sort`` its key if that is not its text.
export function table(id, columns, { empty, trouble = () => false, rows: pageRows = 8 }) {
  let rows = [], page = 0, sorted = null, downwards = false;
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": `Filter ${id}` });
  const body = html("tbody"), count = html("span", { class: "quiet" }), nothing = html("p", { class: "quiet" });
  const turn = (step) => () => ((page += step), draw());
  const [back, forward] = [button("Previous", turn(-1)), button("Next", turn(1))];
  const looks = (column) => ({ class: column.number ? "number" : "", "data-name": column.name });
  const headings = columns.map((column) => {
    const choose = () => (([sorted, downwards, page] = [column, sorted === column && !downwards, 0]), draw());
    return html("th", { scope: "col", ...looks(column) }, column.name ? button(column.name, choose) : null);
  });
  const grid = html("table", {}, html("thead", {}, html("tr", {}, headings)), body);
  const pages = html("div", { class: "pages" }, count, back, forward), title = $(id).querySelector("h2");
  $(id).prepend(html("div", { class: "heading" }, title, filter));
  $(id).append(grid, nothing, pages);
  filter.addEventListener("input", () => ((page = 0), draw()));

  const cell = (column, row) => html("td", looks(column), column.show(row));
  const key = (row) => sorted.sort?.(row) ?? cell(sorted, row).textContent;
  const compare = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : `${a}`.localeCompare(b, "en", { numeric: true }));
  const text = (row) => columns.filter(({ name }) => name).map((column) => cell(column, row).textContent).join(" ").toLowerCase();

  function draw() {
    const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean), focused = document.activeElement;
    const found = rows
      .filter((row) => !words.length || words.every((word) => text(row).includes(word)))
      .map((row) => [sorted ? key(row) : -Boolean(trouble(row)), row])
      .sort(([a], [b]) => compare(a, b) * (downwards ? -1 : 1));
    page = Math.max(Math.min(page, Math.ceil(found.length / pageRows) - 1), 0);
    const shown = found.slice(page * pageRows, (page + 1) * pageRows), label = body.contains(focused) && focused.ariaLabel;
    const fresh = html("tbody", {}, shown.map(([, row]) => html("tr", { class: trouble(row) ? "troubled" : "" }, columns.map((c) => cell(c, row)))));
    if (!fresh.isEqualNode(body)) body.replaceChildren(...fresh.children);
    if (label) [...body.querySelectorAll("button")].find((other) => other.ariaLabel === label)?.focus();
    headings.forEach((heading, n) => (heading.ariaSort = columns[n] === sorted ? (downwards ? "descending" : "ascending") : null));
    count.textContent = `${page * pageRows + 1} to ${page * pageRows + shown.length} of ${found.length}`;
    nothing.textContent = found.length ? "" : rows.length ? "Nothing matches the filter." : empty;
    [back.disabled, forward.disabled] = [page === 0, (page + 1) * pageRows >= found.length];
    [grid.hidden, pages.hidden, filter.hidden] = [!found.length, found.length <= pageRows, !rows.length];
  }

  return (newRows) => ((rows = newRows), draw());
}
