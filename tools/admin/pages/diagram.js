// Entities as boxes, in columns, with each to the right of those that point at it.
import { svg } from "./dom.js";

/** @typedef {{name: string, id: number, uid: string, type: string, target: string, notes: string}} Field */
/**
 * @typedef {object} Entity
 * @property {string} name
 * @property {number} id
 * @property {string} uid
 * @property {boolean} synced
 * @property {Field[]} properties
 * @property {Field[]} relations
 * @property {string[]} composites
 */
/** @typedef {{entity: Entity, fields: Field[], left: number, x: number, y: number, height: number}} Box */

const width = 230;
const line = 22;
const header = 34;
const gap = 90;

/**
 * The length of the longest way from each entity along its links, which ends where it would go round.
 * @param {Entity[]} entities
 */
function distances(entities) {
  /** @type {Map<string, number>} */
  const known = new Map();
  const measure = (/** @type {Entity} */ entity) => {
    if (!known.has(entity.name)) {
      known.set(entity.name, -1);
      const targets =
        entities.filter((it) => [...entity.properties, ...entity.relations].some((field) => field.target === it.name));
      known.set(entity.name, 1 + Math.max(-1, ...targets.map(measure)));
    }
    return Number(known.get(entity.name));
  };
  return entities.map(measure);
}

/**
 * A box shows all its links, and the first of its other fields. One without links fills the shortest column.
 * @param {Entity[]} entities
 * @returns {Box[]}
 */
function layOut(entities) {
  const distance = distances(entities);
  const last = Math.max(...distance);
  const linked = new Set(entities.flatMap(
    (it) => [...it.properties, ...it.relations].flatMap((field) => (field.target ? [it.name, field.target] : []))));
  const bottoms = Array(Math.max(last + 1, 3)).fill(12);
  return entities.map((entity, i) => {
    const all = [...entity.properties, ...entity.relations];
    const fields = all.filter((field, position) => field.target || position < 8);
    const left = all.length - fields.length;
    const column = linked.has(entity.name) ? last - distance[i] : bottoms.indexOf(Math.min(...bottoms));
    const height = header + line * (fields.length + Math.min(left, 1)) + 8;
    bottoms[column] += height + 24;
    return { entity, fields, left, height, x: 60 + column * (width + gap), y: bottoms[column] - height - 24 };
  });
}

/**
 * @param {string} text
 * @param {number} most
 */
function shortened(text, most) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

/**
 * @param {Box} box
 * @param {string} href
 */
function drawBox({ entity, fields, left, x, y, height }, href) {
  const baseline = (/** @type {number} */ position) => y + header + line * position + 17;
  return svg("a", { href, "aria-label": entity.name },
    svg("rect", { x, y, width, height, rx: 8 }),
    svg("path", { class: "rule", d: `M${x} ${y + header - 2}h${width}` }),
    svg("text", { class: "name", x: x + 12, y: y + 22 }, shortened(entity.name, 24)),
    fields.flatMap((field, i) => [
      svg("text", { x: x + 12, y: baseline(i) }, shortened(field.name, 15)),
      svg("text", { class: "type", x: x + width - 12, y: baseline(i) }, shortened(field.type, 16)),
    ]),
    left > 0 && svg("text", { class: "type", x: x + width - 12, y: baseline(fields.length) }, `and ${left} more`));
}

/**
 * @param {Box} from
 * @param {number} position
 * @param {Box} to
 */
function drawLink(from, position, to) {
  const y = from.y + header + line * position + 12;
  const start = to.x > from.x ? from.x + width : from.x;
  const end = to.x < from.x ? to.x + width : to.x;
  const [out, back] = [to.x > from.x ? 55 : -55, to.x < from.x ? 55 : -55];
  return svg("path", {
    class: `link ${from.fields[position].type}`,
    "marker-end": "url(#arrow)",
    d: `M${start} ${y}C${start + out} ${y} ${end + back} ${to.y + 16} ${end} ${to.y + 16}`,
  });
}

/**
 * @param {Entity[]} entities
 * @param {(entity: string) => string} addressOf
 */
export function diagram(entities, addressOf) {
  const boxes = layOut(entities);
  const links = boxes.flatMap((from) => from.fields.flatMap((field, position) =>
    boxes.filter((to) => to.entity.name === field.target).map((to) => drawLink(from, position, to))));
  const arrow = svg("marker",
    { id: "arrow", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" },
    svg("path", { d: "M0 0L8 4L0 8z" }));
  return svg("svg", {
    "aria-label": "The entities and their relations",
    width: Math.max(...boxes.map((it) => it.x)) + width + 24,
    height: Math.max(...boxes.map((it) => it.y + it.height)) + 12,
  }, arrow, links, boxes.map((box) => drawBox(box, addressOf(box.entity.name))));
}
