import { ask, downloadLink } from "./api.js";
import { address, badge, emptyState, errorBox, h, moment, row, table } from "./dom.js";
import { diffList } from "./model.js";

/** @typedef {import("./api.js").Version} Version */

/**
 * It stays open, with the error, if `confirmed` fails.
 * @param {string} title
 * @param {HTMLElement[]} content
 * @param {HTMLButtonElement} button
 * @param {() => Promise<unknown>} confirmed
 */
function openDialog(title, content, button, confirmed) {
  const failure = h("div");
  /** @type {HTMLDialogElement} */
  const dialog =
    h("dialog", { "aria-label": title, close: () => dialog.remove(), change: () => failure.replaceChildren() },
      h("h2", {}, title), content, failure,
      h("div", { class: "controls end" }, h("button", { click: () => dialog.close() }, "Cancel"), button));
  button.addEventListener(
    "click", () => confirmed().then(() => dialog.close(), (error) => failure.replaceChildren(errorBox(error))));
  document.body.append(dialog);
  dialog.showModal();
}

/** @param {() => Promise<void>} refresh */
function uploadVersion(refresh) {
  const preview = h("div", { "aria-live": "polite" });
  const save = h("button", { class: "primary", disabled: true }, "Save");
  const input = h("input", { type: "file", accept: ".json,application/json" });
  let body = new ArrayBuffer(0);
  input.addEventListener("change", async () => {
    const file = input.files && input.files[0];
    save.disabled = true;
    preview.replaceChildren();
    try {
      if (!file || file.size > 16 * 2 ** 20) {
        throw new Error(
          file ? "The file is larger than 16 MiB, which is the limit for a model." : "No file is chosen.");
      }
      body = await file.arrayBuffer();
      /** @type {Version & {diff: import("./api.js").Diff}} */
      const next = await ask("api/schema-versions/preview", { method: "POST", body });
      preview.replaceChildren(h("p", {}, `It will be version ${next.version}, with the full hash `,
                                h("code", {}, next.fullHash), ". Against the current version:"),
        diffList(next.diff));
      save.disabled = false;
    } catch (error) {
      preview.replaceChildren(errorBox(error));
    }
  });
  openDialog("New Version", [h("label", {}, "Model file ", input), preview], save,
    () => ask("api/schema-versions", { method: "POST", body }).then(refresh));
}

/**
 * @param {Version} version
 * @param {Version[]} all
 * @param {() => Promise<void>} refresh
 */
async function makeCurrent({ version }, all, refresh) {
  const diff =
    await ask(`view/diff?from=${all.filter((it) => it.current)[0].version}&to=${version}`).then(diffList, errorBox);
  openDialog(`Make version ${version} current`,
    [
      h("p", {},
        "The server will enforce its constraints. Clients of the other versions keep syncing, and no data is dropped."),
      diff
    ],
    h("button", { class: "primary" }, "Switch"),
    () => ask(`api/schema-versions/${version}/use`, { method: "POST" }).then(refresh));
}

/**
 * @param {Version} version
 * @param {HTMLElement} failure
 * @param {() => Promise<void>} refresh
 */
function allowedSwitch({ version, clientsAllowed }, failure, refresh) {
  const label = `Clients allowed for version ${version}`;
  const box = h("input",
    { id: `allowed-${version}`, type: "checkbox", role: "switch", checked: clientsAllowed, "aria-label": label });
  const send = (/** @type {string} */ command) =>
    ask(`api/schema-versions/${version}/${command}`, { method: "POST" }).then(refresh);
  box.addEventListener("change", () => {
    box.checked = clientsAllowed;
    if (clientsAllowed) {
      openDialog(`Bar version ${version}`,
        [h("p", {}, "Its clients are disconnected, and cannot sync until they are upgraded or you allow it again. ",
          "They keep what they have not sent.")],
        h("button", { class: "primary" }, "Bar"), () => send("bar"));
    } else {
      send("allow").catch((error) => failure.replaceChildren(errorBox(error)));
    }
  });
  return box;
}

/**
 * @param {Version} version
 * @param {() => Promise<void>} refresh
 */
function deleteVersion({ version }, refresh) {
  openDialog(`Delete version ${version}`,
    [h("p", {}, "It has never been current, and has had no client, so no data goes with it.")],
    h("button", { class: "primary" }, "Delete it"),
    () => ask(`api/schema-versions/${version}/delete`, { method: "POST" }).then(refresh));
}

/** @param {import("./api.js").Visit} visit */
export async function versionsPage({ status: { server }, refresh }) {
  /** @type {Version[]} */
  const versions = await ask("api/schema-versions");
  const failure = h("div");
  const rows = [...versions].reverse().map((it) => {
    const actions = h("span", { class: "actions" },
      h("a", { href: address(["model"], { version: `${it.version}` }) }, "View"),
      h("a", { href: downloadLink(`api/schema-versions/${it.version}`) }, "Download"),
      server && !it.current && h("button", { click: () => makeCurrent(it, versions, refresh) }, "Make current"),
      it.unused && h("button", { click: () => deleteVersion(it, refresh) }, "Delete"));
    const line = row(h("span", {}, `${it.version} `, it.current && badge("current", "good")),
      ...(server ? [allowedSwitch(it, failure, refresh)] : []), moment(it.added), h("code", {}, it.baseHash),
      h("code", {}, it.fullHash), actions);
    line.classList.toggle("current", it.current);
    return line;
  });
  return h("section", {},
    h("div", { class: "title" }, h("h1", {}, "Schema Versions"),
      server &&
        h("button", { id: "new-version", class: "primary", click: () => uploadVersion(refresh) }, "New Version")),
    h("p", { class: "faint" },
      server
        ? "A client is matched by its full hash, or else by its base hash, which leaves out indexes and constraints."
        : "The models that this store has had. A program or hanabox migrate gives it the next."),
    failure,
    rows.length > 0
      ? table(["Version", ...(server ? ["Clients allowed"] : []), "Added", "Base hash", "Full hash", "Actions"], rows)
      : emptyState("There is no version yet", "Clients are rejected until you add a model file with New Version."));
}
