// One object, with its links in both directions.
import { ask, viewPath } from "./api.js";
import { showCell } from "./cell.js";
import { address, errorBox, h, row, table } from "./dom.js";

/** @typedef {{objects: {id: string, label: import("./cell.js").Cell}[], hasMore: boolean}} Related */
/** @typedef {{name: string, incoming: boolean, target: string, page: Related}} Relation */

/**
 * @param {Relation} relation
 * @param {(offset: number) => Promise<Related>} load
 */
function relationCard({ name, incoming, target, page }, load) {
  const list = h("ul", { class: "related" });
  /** @type {HTMLButtonElement} */
  const more = h("button",
    { click: () => load(list.children.length).then(add, (error) => more.replaceWith(errorBox(error))) }, "Show more");
  const add = (/** @type {Related} */ { objects, hasMore }) => {
    list.append(
      ...objects.map(({ id, label }) => h("li", {}, h("a", { href: address(["data", target, id]) }, `${target} ${id}`),
                       label.text !== "" && showCell(label))));
    more.hidden = !hasMore;
  };
  add(page);
  return h("div", { class: "card" }, h("h3", {}, incoming ? `← ${name}` : `${name} →`),
    page.objects.length === 0 && h("p", { class: "faint" }, incoming ? "Nothing links here." : "It links to nothing."),
    list, more);
}

/**
 * @param {string} entity
 * @param {string} id
 */
export async function objectDetail(entity, id) {
  /** @type {{columns: import("./cell.js").Column[], cells: import("./cell.js").Cell[], relations: Relation[]}} */
  const { columns, cells, relations } = await ask(viewPath("object", entity, { id }));
  const cards = relations.map(
    (relation, position) => relationCard(
      relation, (offset) => ask(viewPath("related", entity, { id, relation: `${position}`, offset: `${offset}` }))));
  return h("section", { class: "detail" },
    h("h1", {}, h("a", { href: address(["data", entity]) }, entity), ` ${id}`),
    table(["Property", "Value", "Type"], columns.map(({ name, type, target }, i) =>
      row(name, showCell(cells[i], target), h("span", { class: "faint" }, target ? `→ ${target}` : type)))),
    cards.length > 0 && [h("h2", {}, "Links"), h("div", { class: "cards" }, cards)]);
}
