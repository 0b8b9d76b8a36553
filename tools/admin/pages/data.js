import { ask, downloadLink, viewPath } from "./api.js";
import { showCell } from "./cell.js";
import { address, count, emptyState, errorBox, h, row, table } from "./dom.js";
import { filterBar } from "./filters.js";
import { objectDetail } from "./object.js";

/**
 * @typedef {object} Page
 * @property {import("./cell.js").Column[]} columns
 * @property {{id: string, cells: import("./cell.js").Cell[]}[]} rows
 * @property {boolean} hasMore
 * @property {string} plan
 */

const pageSize = 50;

/**
 * @param {string} entity
 * @param {URLSearchParams} query
 * @param {Record<string, string>} changes An empty value takes the parameter away.
 */
function changed(entity, query, changes) {
  const next = new URLSearchParams(query);
  Object.entries(changes).forEach(([name, value]) => (value ? next.set(name, value) : next.delete(name)));
  return address(["data", entity], next);
}

/**
 * @param {string} entity
 * @param {URLSearchParams} query
 * @param {Page} page
 */
function objectTable(entity, query, page) {
  const headings = page.columns.map(({ name, type, target, sorts }) => {
    const order = query.get("sort") === name && (query.has("descending") ? "descending" : "ascending");
    const href = changed(entity, query, { sort: name, descending: order === "ascending" ? "1" : "", offset: "" });
    return h("th", { scope: "col", "aria-sort": order },
      sorts ? h("a", { id: `sort-${name}`, href }, name) : name, h("small", {}, target ? `→ ${target}` : type));
  });
  return table(headings, page.rows.map(({ id, cells }) => row(
    h("a", { class: "id", href: address(["data", entity, id]) }, id),
    ...cells.slice(1).map((cell, i) => showCell(cell, page.columns[i + 1].target)))));
}

/**
 * Counting matches may take a scan, so the page does not wait for it.
 * @param {import("./api.js").EntitySize} entity
 * @param {URLSearchParams} query
 * @param {Page} page
 */
function pager(entity, query, page) {
  const offset = Number(query.get("offset"));
  const total = h("span", {}, query.has("where") ? "…" : count(entity.objects));
  if (query.has("where")) {
    ask(viewPath("count", entity.name, query))
      .then((it) => (total.textContent = count(it)), () => (total.textContent = "?"));
  }
  const step = (/** @type {string} */ label, /** @type {number} */ to, /** @type {boolean} */ exists) => h("button", {
    id: label,
    disabled: !exists,
    click: () => (location.hash = changed(entity.name, query, { offset: to > 0 ? String(to) : "" }))
  },
    label);
  return h("div", { class: "controls" },
    h("span", { role: "status" }, `${count(offset + 1)}–${count(offset + page.rows.length)} of `, total),
    h("span", { class: "faint grow" }, page.plan),
    step("Previous", offset - pageSize, offset > 0), step("Next", offset + pageSize, page.hasMore));
}

/**
 * @param {import("./api.js").EntitySize} entity
 * @param {URLSearchParams} query
 */
async function objectList(entity, query) {
  const { name } = entity;
  /** @type {Page | Error} */
  const page = await ask(viewPath("rows", name, query)).catch((error) => error);
  const { columns } = page instanceof Error ? await ask(viewPath("rows", name, {})) : page;
  const all = h("a", { href: address(["data", name]) }, "Show all objects");
  let body;
  if (page instanceof Error) {
    body = [errorBox(page), h("p", {}, all)];
  } else if (page.rows.length > 0) {
    body = [objectTable(name, query, page), pager(entity, query, page)];
  } else if (entity.objects > 0) {
    body = [emptyState("No object matches", all)];
  } else {
    body = [emptyState("There are no objects yet", "What a program puts shows here when you reload.")];
  }
  return h("section", {},
    h("div", { class: "title" }, h("h1", {}, name),
      h("div", { class: "actions" },
        h("a", { class: "button", href: downloadLink(viewPath("csv", name, query)) }, "Download CSV"),
        h("a", { class: "button", href: downloadLink(viewPath("download", name, query)) }, "Download JSON Lines"))),
    filterBar(columns, query, (next) => address(["data", name], next)), body);
}

/** @param {import("./api.js").Visit} visit */
export async function dataPage({ path, query, status }) {
  if (status.entities.length === 0) {
    return emptyState("This store has no entities", status.server && "Add a model file under Schema Versions.");
  }
  const entity = path[0] ? status.entities.find((it) => it.name === path[0]) : status.entities[0];
  const links = status.entities.map((it) =>
    h("a", { href: address(["data", it.name]), "aria-current": it === entity && "true" },
      h("span", {}, it.name), h("span", { class: "faint" }, count(it.objects))));
  const content = entity
    ? await (path[1] ? objectDetail(entity.name, path[1]) : objectList(entity, query)).catch(errorBox)
    : emptyState(`There is no entity ${path[0]}`, "It may have been renamed or retired.");
  return h("div", { class: "split" }, h("nav", { class: "entities", "aria-label": "Entities" }, links), content);
}
