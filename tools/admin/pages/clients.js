import { ask } from "./api.js";
import { badge, count, emptyState, h, moment, row, table } from "./dom.js";

/**
 * @typedef {object} ClientSchema
 * @property {string} baseHash
 * @property {string} fullHash
 * @property {"full" | "base" | "unknown"} match
 * @property {number | null} version
 * @property {number | null} servedAs
 * @property {number} connected
 * @property {number} logins
 * @property {number} rejections
 * @property {string} lastSeen
 */

const treatments = {
  strict: "are rejected",
  current: "count as the current version",
  defaultHash: "count as the version that defaultHash names",
};

/** @param {import("./api.js").Visit} visit */
export async function clientsPage({ status: { server } }) {
  if (!server) {
    return emptyState("This store has no clients", "This page belongs to hanabox serve.");
  }
  /** @type {ClientSchema[]} */
  const schemas = await ask("api/client-schemas");
  const rows = schemas.map(
    (it) => row(it.match === "unknown" ? badge("unknown", "bad")
                                       : `Version ${it.version}${it.match === "base" ? ", by base hash" : ""}`,
      it.servedAs ? `Version ${it.servedAs}` : badge("rejected", "bad"), count(it.connected), count(it.logins),
      count(it.rejections), moment(it.lastSeen), h("code", {}, `base ${it.baseHash}`, h("br"), `full ${it.fullHash}`)));
  return h("section", {}, h("h1", {}, "Client Schema"),
    h("p", { class: "faint" },
      `Logins to this server since it started. Unknown schemas ${treatments[server.unknownSchemas]}.`),
    rows.length > 0 ? table(["Schema", "Served as", "Connected", "Logins", "Rejections", "Last seen", "Hashes"], rows)
                    : emptyState("No client has logged in yet", "Start an hb::SyncClient, and reload."));
}
