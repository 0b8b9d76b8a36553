import { address, count, errorBox, h, row, size, table } from "./dom.js";

/**
 * @param {string} label
 * @param {string} value
 * @param {string} note
 */
function figure(label, value, note) {
  return h(
    "div", { class: "card figure" }, h("h3", {}, label), h("strong", {}, value), h("span", { class: "faint" }, note));
}

/** @param {import("./api.js").Visit} visit */
export async function statusPage({ status, refresh }) {
  const { server } = status;
  const rows = status.entities.map((it) => row(h("a", { href: address(["data", it.name]) }, it.name), count(it.objects),
                                     size(it.objectBytes), size(it.indexBytes), size(it.linkBytes), h("meter", {
                                       max: status.fileBytes,
                                       value: it.objectBytes + it.indexBytes + it.linkBytes,
                                       "aria-label": `Share of ${it.name}`
                                     })));
  return h("section", {},
    h("div", { class: "title" }, h("h1", {}, "Status"), h("button", { id: "refresh", click: refresh }, "Refresh")),
    server && server.trouble !== "" && errorBox(`Clients cannot sync: ${server.trouble}`),
    server && server.heldBack > 0 && h("p", { class: "warning" },
      `Transactions that are held back: ${count(server.heldBack)}. They have values that no schema version has, which `,
      "reach other devices once you add their model file."),
    h("div", { class: "cards" },
      figure(
        status.encrypted ? "Encrypted file" : "File", size(status.fileBytes),
        `${size(status.retiredBytes)} retired, ${size(status.syncBytes)} for sync`),
      figure("Free in the file", size(status.freeBytes), "Later writes reuse it"),
      figure("Free on the disk", size(status.diskFreeBytes), "Where the store is"),
      figure("Readers", count(status.readers), `${count(status.readerSlots)} of 1,024 slots taken`),
      server &&
        [
          figure("Connected clients", count(server.clients), "On this server"),
          figure("Transactions", count(server.transactions), `Log: ${server.log}, at ${count(server.position)}`),
        ]),
    rows.length > 0 &&
      [h("h2", {}, "Entities"), table(["Entity", "Objects", "Values", "Indexes", "Links", "Share of the file"], rows)]);
}
