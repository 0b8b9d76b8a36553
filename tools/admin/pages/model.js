import { ask } from "./api.js";
import { diagram } from "./diagram.js";
import { address, badge, emptyState, h, row, select, table } from "./dom.js";

/** @param {import("./api.js").Diff} diff */
export function diffList({ changes, warnings }) {
  const items = changes.map((change) => {
    const [verb, ...rest] = change.split(" ");
    const tone = verb === "add" ? "good" : ["retire", "drop"].includes(verb) ? "bad" : "plain";
    return h("li", {}, badge(verb, tone), ` ${rest.join(" ")}`);
  });
  return h("div", {},
    items.length > 0 ? h("ul", { class: "diff" }, items) : h("p", { class: "faint" }, "They do not differ."),
    warnings.map((it) => h("p", { class: "warning" }, it)));
}

/** @param {import("./diagram.js").Entity} entity */
function entitySection(entity) {
  const rows = [...entity.properties, ...entity.relations].map((it) =>
    row(it.name, it.target ? `${it.type} → ${it.target}` : it.type, it.notes, `${it.id}`, h("code", {}, it.uid)));
  return h("section", {},
    h("h2", {}, entity.name, entity.synced && badge("synced", "good"),
      h("code", { class: "faint" }, `${entity.id}:${entity.uid}`)),
    table(["Property", "Type", "Index and rules", "ID", "UID"], rows),
    entity.composites.map((it) => h("p", { class: "faint" }, it)));
}

/**
 * @param {string[]} numbers
 * @param {URLSearchParams} query
 */
async function comparison(numbers, query) {
  const chosen = {
    from: query.get("from") || numbers[numbers.length - 2],
    to: query.get("to") || numbers[numbers.length - 1]
  };
  const choice = (/** @type {"from" | "to"} */ end) => {
    const list = select({ id: end }, numbers, chosen[end]);
    list.addEventListener(
      "change", () => (location.hash = address(["model"], {...Object.fromEntries(query), [end]: list.value })));
    return h("label", {}, end === "from" ? "From version " : "To version ", list);
  };
  return h("section", {}, h("h2", {}, "Changes"), h("div", { class: "controls" }, choice("from"), choice("to")),
    diffList(await ask(`view/diff?${new URLSearchParams(chosen)}`)));
}

/** @param {import("./api.js").Visit} visit */
export async function modelPage({ query, status }) {
  /** @type {import("./api.js").Version[]} */
  const versions = await ask("api/schema-versions");
  const current = versions.find((it) => it.current);
  if (!current) {
    return emptyState("There is no model yet", "Add a model file under Schema Versions.");
  }
  const numbers = versions.map((it) => `${it.version}`);
  const shown = query.get("version") || `${current.version}`;
  const isTheStores = !status.server && shown === `${current.version}`;
  /** @type {{entities: import("./diagram.js").Entity[], hidden: string[], retiredUids: string[]}} */
  const { entities, hidden, retiredUids } =
    await ask(`view/model?${new URLSearchParams(isTheStores ? {} : { version: shown })}`);
  const choice = select({ id: "version" }, numbers, shown);
  choice.addEventListener("change", () => (location.hash = address(["model"], { version: choice.value })));
  const list = (/** @type {string[]} */ items) => h("ul", {}, items.map((it) => h("li", {}, it)));
  return h("section", {},
    h("div", { class: "title" }, h("h1", {}, "Model"), h("label", {}, "Version ", choice)),
    entities.length > 0 && diagram(entities, (name) => address(["data", name])),
    numbers.length > 1 && (await comparison(numbers, query)),
    entities.map(entitySection),
    h("h2", {}, "Retired"),
    hidden.length > 0 && [h("p", {}, "Their data is kept until a purge:"), list(hidden)],
    retiredUids.length > 0
      ? h("details", {}, h("summary", {}, "UIDs that are never used again"), list(retiredUids))
      : h("p", { class: "faint" }, "Nothing has been retired."));
}
