// Entities as boxes and their links as arrows, which dagre places so that no arrow passes through a box.
import { h, svg } from "./dom.js";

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
/** @typedef {{x: number, y: number}} Point */
/** @typedef {{entity: Entity, fields: Field[], left: number, x: number, y: number, height: number}} Box */
/** @typedef {{field: Field, points: Point[], x: number, y: number}} Link Its x and y are those of its label. */

/** @type {any} It is built into the tool if it was installed. */
const dagre = Reflect.get(window, "dagre");
const width = 230;
const line = 22;
const header = 34;

/**
 * A box shows all its links, and the first of its other fields. dagre is given numbers for names, since it keeps its
 * nodes in plain objects.
 * @param {Entity[]} entities
 * @returns {{boxes: Box[], links: Link[], width: number, height: number}}
 */
function layOut(entities) {
  const graph = new dagre.graphlib.Graph({ multigraph: true });
  graph.setGraph({ rankdir: "LR", nodesep: 28, ranksep: 50, edgesep: 14, marginx: 12, marginy: 12 });
  entities.forEach((entity, from) => {
    const all = [...entity.properties, ...entity.relations];
    const fields = all.filter((field, position) => field.target || position < 8);
    const left = all.length - fields.length;
    const height = header + line * (fields.length + Math.min(left, 1)) + 8;
    graph.setNode(`${from}`, { entity, fields, left, width, height });
    fields.forEach((field, position) => {
      const to = entities.findIndex((it) => it.name === field.target);
      if (to >= 0) {
        const label = { field, width: 7 * shortened(field.name, 24).length, height: 16, labelpos: "c" };
        graph.setEdge(`${from}`, `${to}`, label, `${position}`);
      }
    });
  });
  dagre.layout(graph);
  /** @type {Box[]} */
  const boxes = graph.nodes().map((/** @type {string} */ name) => {
    const box = graph.node(name);
    return { ...box, x: box.x - width / 2, y: box.y - box.height / 2 };
  });
  const links = graph.edges().map((/** @type {{v: string, w: string}} */ edge) =>
    routed(graph.edge(edge), boxes[Number(edge.v)], boxes[Number(edge.w)]));
  return { boxes, links, width: graph.graph().width, height: graph.graph().height };
}

/**
 * dagre aims at the middle of a box, which can cut the corner of its neighbour, so links leave and enter by the sides.
 * One that comes back to its own box goes round in the room that dagre has left below it.
 * @param {Link} link
 * @param {Box} from
 * @param {Box} to
 * @returns {Link}
 */
function routed(link, from, to) {
  if (from === to) {
    const [bottom, y] = [from.y + from.height, link.y];
    const reach = Math.min(50 + (y - bottom) / 4, width / 2 - 8);
    const corners = [[-reach, bottom], [-reach, y], [reach, y], [reach, bottom]];
    const x = from.x + width / 2;
    return { ...link, x, points: corners.map(([offset, height]) => ({ x: x + offset, y: height })) };
  }
  const sign = to.x > from.x ? 1 : -1;
  const side = (/** @type {Box} */ box, /** @type {number} */ way, /** @type {Point} */ aim) =>
    ({ x: box.x + (way > 0 ? width : 0), y: Math.min(Math.max(aim.y, box.y + 12), box.y + box.height - 12) });
  const between = link.points.slice(1, -1);
  // A point in a column of boxes stands for the whole way across that column.
  const way = between.flatMap((point, i) =>
    (i % 2 === 1 ? [-sign, sign].map((it) => ({ x: point.x + (it * width) / 2, y: point.y })) : [point]));
  return { ...link, points: [side(from, sign, way[0]), ...way, side(to, -sign, way[way.length - 1])] };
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

/** @param {Link} link */
function drawLink({ field, points, x, y }) {
  const d = `M${points.map((it) => `${it.x} ${it.y}`).join("L")}`;
  return [
    svg("path", { class: `link ${field.type}`, "marker-end": "url(#arrow)", d }),
    svg("text", { class: "label", x, y: y + 4 }, shortened(field.name, 24)),
  ];
}

/**
 * The picture in a sheet that scrolls, with buttons that zoom, as does the wheel while Ctrl is held.
 * @param {Element} picture
 * @param {{width: number, height: number}} size
 */
function zoomable(picture, size) {
  const sheet = h("div", { class: "sheet diagram", tabindex: 0 }, picture);
  let scale = 1;
  const zoomTo = (/** @type {number} */ wanted) => {
    const factor = Math.min(Math.max(wanted, 0.1), 3) / scale;
    const [x, y] = [sheet.clientWidth / 2, sheet.clientHeight / 2];
    const [left, top] = [(sheet.scrollLeft + x) * factor - x, (sheet.scrollTop + y) * factor - y];
    scale *= factor;
    picture.setAttribute("width", `${size.width * scale}`);
    picture.setAttribute("height", `${size.height * scale}`);
    sheet.scrollTo(left, top);
  };
  const fit = () => zoomTo(Math.min((sheet.clientWidth - 2) / size.width, (0.75 * innerHeight - 20) / size.height));
  sheet.addEventListener("wheel", (event) => {
    if (event.ctrlKey) {
      event.preventDefault();
      zoomTo(scale * (event.deltaY < 0 ? 1.1 : 1 / 1.1));
    }
  }, { passive: false });
  zoomTo(1);
  return h("div", {},
    h("div", { class: "controls end" }, h("button", { click: () => zoomTo(scale * 1.25) }, "Zoom in"),
      h("button", { click: () => zoomTo(scale / 1.25) }, "Zoom out"), h("button", { click: fit }, "Fit")),
    sheet);
}

/**
 * @param {Entity[]} entities
 * @param {(entity: string) => string} addressOf
 */
export function diagram(entities, addressOf) {
  if (!dagre) {
    return h("p", { class: "faint" }, "There is no diagram, since this hanabox was built without node-dagre-layout.");
  }
  const layout = layOut(entities);
  const arrow = svg("marker",
    { id: "arrow", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" },
    svg("path", { d: "M0 0L8 4L0 8z" }));
  const picture = svg("svg",
    { "aria-label": "The entities and their relations", viewBox: `0 0 ${layout.width} ${layout.height}` },
    arrow, layout.links.flatMap(drawLink), layout.boxes.map((box) => drawBox(box, addressOf(box.entity.name))));
  return zoomable(picture, layout);
}
