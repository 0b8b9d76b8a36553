import { ask } from "./api.js";
import { badge, count, emptyState, h, moment, row, table } from "./dom.js";

/**
 * @typedef {object} Device
 * @property {string} address
 * @property {string} user
 * @property {number} protocol
 * @property {number} version
 * @property {number} position
 * @property {number} refusals
 * @property {string} connectedAt
 * @property {string | null} disconnectedAt
 * @property {string} disconnectReason
 */
/** @typedef {{time: string, address: string, user: string, reason: string}} Refusal */

const mostShown = 500;

/** @param {Device} it */
function deviceRow(it) {
  const state = it.disconnectedAt
    ? h("span", {}, "Left ", moment(it.disconnectedAt), h("br"), h("span", { class: "faint" }, it.disconnectReason))
    : badge("connected", "good");
  return row(state, it.user, h("code", {}, it.address), `${it.version}`, `${it.protocol}`, moment(it.connectedAt),
    count(it.position), count(it.refusals));
}

/** @param {import("./api.js").Visit} visit */
export async function devicesPage({ status: { server }, refresh }) {
  if (!server) {
    return emptyState("This store has no devices", "This page belongs to hanabox serve.");
  }
  /** @type {[Device[], Refusal[]]} */
  const [devices, refusals] = await Promise.all([ask("api/devices"), ask("api/refusals")]);
  return h("section", {},
    h("div", { class: "title" }, h("h1", {}, "Devices"), h("button", { id: "refresh", click: refresh }, "Refresh")),
    h("p", { class: "faint" }, "The connections to this server, and the last 200 that have ended.",
      devices.length > mostShown && ` These are the latest ${mostShown} of ${count(devices.length)}.`),
    devices.length > 0
      ? table(["State", "User", "Address", "Version", "Protocol", "Logged in", "Log position", "Refusals"],
        devices.slice(0, mostShown).map(deviceRow))
      : emptyState("No device has logged in yet", "Start an hb::SyncClient, and refresh."),
    h("h2", {}, "Refusals"),
    refusals.length > 0
      ? table(["Time", "User", "Address", "Reason"],
        refusals.map((it) => row(moment(it.time), it.user, h("code", {}, it.address), it.reason)))
      : h("p", { class: "faint" }, "This server has refused no transaction since it started."));
}
