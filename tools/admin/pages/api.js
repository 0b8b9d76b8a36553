// What the server is asked, and the shapes of its answers.

/** @typedef {{name: string, objects: number, objectBytes: number, indexBytes: number, linkBytes: number}} EntitySize */
/**
 * @typedef {object} Server
 * @property {number} clients
 * @property {string} log
 * @property {number} position
 * @property {number} transactions
 * @property {number} heldBack
 * @property {"strict" | "current" | "defaultHash"} unknownSchemas
 * @property {string} trouble
 */
/**
 * @typedef {object} Status
 * @property {string} name
 * @property {boolean} encrypted
 * @property {number} fileBytes
 * @property {number} freeBytes
 * @property {number} retiredBytes
 * @property {number} syncBytes
 * @property {number} diskFreeBytes
 * @property {number} readerSlots
 * @property {number} readers
 * @property {EntitySize[]} entities
 * @property {Server | null} server
 */
/**
 * @typedef {object} Version
 * @property {number} version
 * @property {boolean} current
 * @property {boolean} clientsAllowed
 * @property {boolean} unused
 * @property {string} baseHash
 * @property {string} fullHash
 * @property {string} added
 */
/** @typedef {{changes: string[], warnings: string[]}} Diff */
/** @typedef {{path: string[], query: URLSearchParams, status: Status, refresh: () => Promise<void>}} Visit */

/** The printed address carries it. It is kept for this origin and taken out of the address, so bookmarks lack it. */
export function takeToken() {
  const token = new URLSearchParams(location.search).get("token");
  if (token) {
    setToken(token);
    history.replaceState(null, "", location.pathname + location.hash);
  }
}

/** @param {string} token */
export function setToken(token) {
  localStorage.setItem("token", token);
}

export class NotLoggedIn extends Error {}

/**
 * @param {string} path
 * @param {RequestInit} options
 * @returns {Promise<any>}
 */
export async function ask(path, options = {}) {
  const token = (localStorage.getItem("token") || "").replace(/[^ -~]/g, "?");
  const response = await fetch(path, { ...options, headers: { Authorization: `Bearer ${token}` } }).catch(() => {
    throw new Error("hanabox does not answer. Check that it is still running, and reload this page.");
  });
  const answer = await response.json();
  if (!response.ok) {
    throw response.status === 401 ? new NotLoggedIn(answer.error) : new Error(answer.error);
  }
  return answer;
}

/**
 * @param {string} what
 * @param {string} entity
 * @param {URLSearchParams | Record<string, string>} query
 */
export function viewPath(what, entity, query) {
  return `view/${what}/${encodeURIComponent(entity)}?${new URLSearchParams(query)}`;
}

/** @param {string} path */
export function downloadLink(path) {
  return `${path}${path.includes("?") ? "&" : "?"}token=${encodeURIComponent(localStorage.getItem("token") || "")}`;
}
