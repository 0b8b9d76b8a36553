import { address, h, size } from "./dom.js";

/** @typedef {{kind: string, text: string, bytes: number}} Cell */
/** @typedef {{name: string, type: string, target: string, sorts: boolean, tests: string[]}} Column */

/**
 * Null and the empty string are set apart from the texts that spell them.
 * @param {Cell} cell
 * @param {string} target The entity that it links to, if it does.
 */
export function showCell(cell, target = "") {
  if (cell.kind === "link") {
    return h("a", { href: address(["data", target, cell.text]) }, `${target} ${cell.text}`);
  }
  if (cell.kind === "text" && cell.text === "") {
    return h("span", { class: "cell null" }, "empty");
  }
  return h("span", { class: `cell ${cell.kind}` }, cell.text,
    cell.bytes > 0 && h("span", { class: "faint" }, `… ${size(cell.bytes)}`));
}
