// Shows the page that the address names.
import { NotLoggedIn, ask, setToken, takeToken } from "./api.js";
import { clientsPage } from "./clients.js";
import { dataPage } from "./data.js";
import { devicesPage } from "./devices.js";
import { address, emptyState, errorBox, h } from "./dom.js";
import { modelPage } from "./model.js";
import { statusPage } from "./status.js";
import { versionsPage } from "./versions.js";

const pages = [
  { key: "data", title: "Data", show: dataPage },
  { key: "model", title: "Model", show: modelPage },
  { key: "versions", title: "Schema Versions", show: versionsPage },
  { key: "clients", title: "Client Schema", show: clientsPage, needsServer: true },
  { key: "devices", title: "Devices", show: devicesPage, needsServer: true },
  { key: "status", title: "Status", show: statusPage },
];
const bar = /** @type {HTMLElement} */ (document.getElementById("bar"));
const main = /** @type {HTMLElement} */ (document.getElementById("page"));
let visits = 0;

/**
 * @param {import("./api.js").Status | null} status
 * @param {string} current
 */
function drawBar(status, current) {
  const offered = status ? pages.filter((it) => !it.needsServer || status.server) : [];
  const links = offered.map(({ key, title }) =>
    h("a", { id: `to-${key}`, href: address([key]), "aria-current": key === current && "page" }, title));
  bar.replaceChildren(h("div", { class: "brand" }, h("img", { src: "icon.svg", alt: "" }), "hanabox",
                        status && h("span", {}, status.name)),
    h("nav", { "aria-label": "Pages" }, links));
}

function loginForm() {
  const input =
    h("input", { type: "password", required: true, "aria-label": "Token", autocomplete: "current-password" });
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    setToken(input.value.trim());
    return show();
  };
  return h("form", { class: "empty", submit },
    h("h1", {}, "The token is missing or wrong"),
    h("p", {}, "Open the address that hanabox printed when it started, or enter the config file's adminToken."),
    h("div", { class: "controls" }, input, h("button", { class: "primary" }, "Log in")));
}

async function show() {
  const visit = ++visits;
  main.setAttribute("aria-busy", "true");
  const [route, search] = location.hash.replace(/^#\/?/, "").split("?");
  const page = pages.find((it) => it.key === (route.split("/")[0] || "data"));
  /** @type {import("./api.js").Status | null} */
  let status = null;
  let content;
  try {
    const known = (status = await ask("api/status"));
    const path = route.split("/").slice(1).map(decodeURIComponent);
    content = page
      ? await page.show({ path, query: new URLSearchParams(search), status: known, refresh: show })
      : emptyState("There is no such page", "Choose one above.");
  } catch (error) {
    content = error instanceof NotLoggedIn ? loginForm() : errorBox(error);
  }
  if (visit === visits) {
    const focused = document.activeElement && document.activeElement.id;
    drawBar(status, page ? page.key : "");
    main.replaceChildren(content);
    main.removeAttribute("aria-busy");
    const heading = main.querySelector("h1");
    document.title = heading ? `${heading.textContent} · hanabox` : "hanabox";
    if (visit > 1) {
      ((focused && document.getElementById(focused)) || main).focus({ preventScroll: true });
    }
  }
}

takeToken();
addEventListener("hashchange", show);
show();
