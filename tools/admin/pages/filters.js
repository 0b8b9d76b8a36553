// The filters of the data page. They live in the address, each as a where, a test and a value.
import { h, select } from "./dom.js";

const parts = ["where", "test", "value"];

/**
 * @param {URLSearchParams} query
 * @param {string[][]} filters
 */
function withFilters(query, filters) {
  const next = new URLSearchParams(query);
  [...parts, "offset"].forEach((part) => next.delete(part));
  filters.forEach((filter) => parts.forEach((part, i) => next.append(part, filter[i])));
  return next;
}

/** @param {URLSearchParams} query */
function filtersIn(query) {
  return query.getAll("where").map((_, i) => parts.map((part) => query.getAll(part)[i] || ""));
}

/**
 * @param {import("./cell.js").Column[]} columns
 * @param {URLSearchParams} query
 * @param {(query: URLSearchParams) => string} addressOf
 */
export function filterBar(columns, query, addressOf) {
  const filters = filtersIn(query);
  const offered = columns.filter((it) => it.tests.length > 0);
  const first = offered.find((it) => it.tests[0] === "contains") || offered[0];
  const where = select({ id: "where", "aria-label": "Property" }, offered.map((it) => it.name), first.name);
  const test = select({ id: "test", "aria-label": "Test" }, [], "");
  const value = h("input", { id: "value", "aria-label": "Value", autocomplete: "off" });
  const offerTests = () => {
    const column = offered[where.selectedIndex];
    test.replaceChildren(...column.tests.map((it) => new Option(it)));
    value.placeholder = column.type.includes("date") ? "2024-03-01 17:30" : column.type;
    value.disabled = test.value.startsWith("is ");
  };
  where.addEventListener("change", offerTests);
  test.addEventListener("change", () => (value.disabled = test.value.startsWith("is ")));
  offerTests();

  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    location.hash =
      addressOf(withFilters(query, [...filters, [where.value, test.value, value.disabled ? "" : value.value]]));
  };
  const chips = filters.map((filter) => {
    const href = addressOf(withFilters(query, filters.filter((other) => other !== filter)));
    const text = filter.join(" ");
    return h("a", { class: "chip", href, "aria-label": `Remove the filter ${text}` }, text, h("span", {}, "×"));
  });
  return h("form", { class: "controls", submit }, where, test, value, h("button", { id: "filter" }, "Filter"), chips);
}
