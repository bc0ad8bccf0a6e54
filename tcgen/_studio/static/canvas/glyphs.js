// The symbols of the nodes, each centred on the origin.

import { svg } from "../shared/dom.js";

const path = (d, look = "line") => svg("path", { d, class: look });
const circle = (cx, r, look = "body") => svg("circle", { cx, r, class: look });
const box = (w, h, rx, look = "body") =>
  svg("rect", { x: -w, y: -h, width: 2 * w, height: 2 * h, rx, class: look });
const sign = (text, x = 0) => svg("text", { x, y: 5, class: "sign" }, text);
const diamond = (...marks) => [path("M-24 0 0-22 24 0 0 22z", "body"), ...marks];

const SLOT = 10;

/** A waiting room that ends at `right`. Its slots fill with the mean length, up to four jobs. */
function room(right, length = 0) {
  const filled = Math.min(length, 4) * SLOT;
  return [
    svg("rect", { x: right - 46, y: -15, width: 46, height: 30, class: "room" }),
    filled > 0.5 && svg("rect", { x: right - filled, y: -15, width: filled, height: 30, class: "waiting" }),
    path(`M${right - 46} -15H${right}V15H${right - 46}`),
    path([1, 2, 3].map((slot) => `M${right - slot * SLOT} -15v30`).join(""), "slots"),
  ];
}

const servers = (x, node) => [
  node.several && svg("circle", { cx: x + 4, cy: -4, r: 20, class: "twin" }),
  circle(x, 21),
];

// Each has its half width, the place of a number inside it if it has one, and its parts.
const GLYPHS = {
  station: [44, 23, (node, length) => [room(2, length), servers(23, node)]],
  queue: [23, null, (node, length) => room(23, length)],
  server: [21, 0, (node) => servers(0, node)],
  delay: [26, null, () => [box(26, 21, 21), svg("text", { y: 8, class: "sign large" }, "∞")]],
  source: [22, null, () => [path("M-22-18H6L22 0 6 18H-22z", "body open"), sign("λ", -4)]],
  router: [24, null, () => diamond(path("M-11 0h7M-4 0 8-6M-4 0 8 6"))],
  turns: [24, null, () => diamond(path("M7 3A7.5 7.5 0 1 1 6-5M7-10v6H1"))],
  shortest: [24, null, () => diamond(path("M-7-6H7M-7 0H-1M-7 6H4"))],
  change: [24, null, () => diamond(path("M-8-4H8L4-8M8 4H-8L-4 8"))],
  fork: [20, null, () => [path("M-20 0 20-22V22z", "body"), path("M-6 0H2M13-8 2 0 13 8")]],
  join: [20, null, () => [path("M20 0-20-22V22z", "body"), path("M6 0H-2M-13-8-2 0-13 8")]],
  sync: [20, null, () => [path("M20 0-20-22V22z", "body"), path("M-13 0-7 6 3-6")]],
  timer: [20, null, () => [circle(0, 20), path("M0-12V0L8 6")]],
  pool: [26, 0, () => [path("M-13-22H13L26 0 13 22H-13L-26 0z", "body")]],
  acquire: [20, null, () => [box(20, 20, 6), path("M-8-1H8V11H-8zM-5-1V-6a5 5 0 0 1 10 0V-1")]],
  release: [20, null, () => [box(20, 20, 6), path("M-10-1H6V11H-10zM2-1V-6a5 5 0 0 1 10 0V-4")]],
  mobile: [14, null, () => [circle(0, 14), circle(0, 6, "solid")]],
  place: [21, 0, () => [circle(0, 21)]],
  timed: [8, null, () => [box(8, 22, 1)]],
  immediate: [4, null, () => [box(4, 22, 1, "solid")]],
  component: [22, null, () => [box(22, 18, 4), sign("x")]],
  other: [28, 0, () => [box(28, 20, 8)]],
  // The shapes of a diagram that cannot be edited hold their names.
  box: [92, null, () => [box(92, 27, 7)]],
  round: [92, null, () => [box(92, 27, 27, "body open")]],
  bar: [92, null, () => [box(92, 27, 0)]],
};

export const halfWidth = (node) => GLYPHS[node.glyph][0];

export const holdsName = (node) => ["box", "round", "bar"].includes(node.glyph);

export const halfHeight = (node) => (holdsName(node) ? 27 : 22);

export const numberAt = (node) => GLYPHS[node.glyph][1];

export const glyph = (node, length) => svg("g", { class: "glyph" }, GLYPHS[node.glyph][2](node, length));
