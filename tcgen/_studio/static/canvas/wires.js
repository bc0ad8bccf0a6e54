// The courses of the arrows. Jobs leave a node on its right and enter on its left.

import { halfHeight, halfWidth } from "./glyphs.js";
import { along } from "./labels.js";

// What a node with its name takes above and below its centre, and the least room for a lane between rows.
const [ABOVE, BELOW, LANE] = [30, 60, 50];
const CORNER = 12;

const reach = (node) => Math.max(halfWidth(node), 36) + 22;

function curve(points, labelAt = 0.5) {
  const at = (t) => {
    const weights = [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t ** 3];
    return [0, 1].map((axis) => points.reduce((sum, point, n) => sum + weights[n] * point[axis], 0));
  };
  const trail = along(Array.from({ length: 9 }, (_, n) => at(n / 8)));
  return { d: `M${points[0]}C${points.slice(1).join(" ")}`, label: at(labelAt), at, points: [at(0.5)], trail };
}

function rounded(points) {
  const corners = points.slice(1, -1).map((point, n) => {
    const towards = (other) => {
      const length = Math.hypot(other[0] - point[0], other[1] - point[1]) || 1;
      return point.map(
        (value, axis) => value + ((other[axis] - value) * Math.min(CORNER, length / 2)) / length,
      );
    };
    return `L${towards(points[n])}Q${point} ${towards(points[n + 2])}`;
  });
  return `M${points[0]}${corners.join("")}L${points.at(-1)}`;
}

/** From rim to rim, bent a little so that two opposite arrows stay apart. */
function direct(source, target, bend) {
  const [dx, dy] = [target.x - source.x, target.y - source.y];
  const middle = [source.x + dx / 2 + dy * bend, source.y + dy / 2 - dx * bend];
  const rim = (node) => {
    const [u, v] = [middle[0] - node.x, middle[1] - node.y];
    const [w, h] = [halfWidth(node) + 2, halfHeight(node) + 2];
    const oval = ["place", "pool", "mobile", "server"].includes(node.glyph);
    const scale = oval ? Math.hypot(u / w, v / h) : Math.max(Math.abs(u / w), Math.abs(v / h));
    return [node.x + u / (scale || 1), node.y + v / (scale || 1)];
  };
  const [from, to] = [rim(source), rim(target)];
  const pull = (point) => point.map((value, axis) => value + ((middle[axis] - value) * 2) / 3);
  return curve([from, pull(from), pull(to), to]);
}

/** The heights at which an arrow can run from `left` to `right` without meeting a node. */
function lanes(nodes, left, right) {
  const heights = nodes.filter(({ x }) => x > left - 30 && x < right + 30).map(({ y }) => y);
  heights.sort((a, b) => a - b);
  const gaps = heights.slice(1).map((y, n) => [heights[n] + BELOW, y - ABOVE]);
  const between = gaps
    .filter(([top, bottom]) => bottom - top >= LANE)
    .map(([top, bottom]) => (top + bottom) / 2);
  return [heights.at(-1) + BELOW + 18, ...between, heights[0] - ABOVE - 30];
}

function detour(source, target, nodes, taken, isLabelled) {
  const [out, back] = [source.x + reach(source) + (isLabelled ? 18 : 0), target.x - reach(target)];
  const free = lanes(nodes, Math.min(source.x, target.x), Math.max(source.x, target.x));
  const start = taken.sources.get(target.name) ?? source.y;
  // Arrows that skip nodes prefer to run above them, and those that return below.
  const bias = (y) => (y < source.y === source.x < target.x ? 0 : 60);
  const cost = (y) => Math.abs(y - start) + Math.abs(y - target.y) + bias(y);
  let lane = source === target ? source.y - 50 : free.reduce((best, y) => (cost(y) < cost(best) ? y : best));
  const [left, right] = [Math.min(out, back), Math.max(out, back)];
  const step = lane < source.y && lane < target.y ? -10 : 10;
  const blocks = (other) =>
    other.lane === lane && other.target !== target && other.left < right && left < other.right;
  for (let tries = 0; tries < 4 && taken.lanes.some(blocks); tries++) lane += step;
  taken.lanes.push({ lane, target, left, right });
  const [from, to] = [
    [source.x + halfWidth(source), source.y],
    [target.x - halfWidth(target) - 2, target.y],
  ];
  const points = [from, [out, source.y], [out, lane], [back, lane], [back, target.y], to];
  const label = source === target ? [source.x, lane] : [out - 16, source.y];
  return { d: rounded(points), label, points, trail: along(points) };
}

function forward(source, target, nodes) {
  const [from, to] = [
    [source.x + halfWidth(source), source.y],
    [target.x - halfWidth(target) - 2, target.y],
  ];
  if (to[0] - from[0] < 16) return null;
  const middle = (from[0] + to[0]) / 2;
  const wire = curve([from, [middle, from[1]], [middle, to[1]], to], from[1] === to[1] ? 0.45 : 0.55);
  const between = nodes.filter(({ x }) => x > source.x + 60 && x < target.x - 60);
  const samples = between.length ? Array.from({ length: 39 }, (_, n) => wire.at((n + 1) / 40)) : [];
  const meets = (node) => samples.some(([x, y]) => Math.abs(x - node.x) < 48 && Math.abs(y - node.y) < 27);
  return between.some(meets) ? null : wire;
}

function downward(source, target) {
  const [from, to] = [
    [source.x, source.y + halfHeight(source)],
    [target.x, target.y - halfHeight(target) - 2],
  ];
  const middle = (from[1] + to[1]) / 2;
  const swing = source.x === target.x && to[1] - from[1] > 150 ? 170 : 0;
  return curve([from, [from[0] + swing, middle], [to[0] + swing, middle], to]);
}

/** For each of these edges: its path `d`, a place for its `label`, `points` that bound it, and its `trail`. */
export function courses(drawing, edges = drawing.edges) {
  const named = new Map(drawing.nodes.map((node) => [node.name, node]));
  const pairs = new Set(drawing.edges.map(({ source, target }) => `${source}\n${target}`));
  const returning = drawing.edges.filter(({ source, target }) => named.get(source).x > named.get(target).x);
  const mean = (group) => group.reduce((sum, edge) => sum + named.get(edge.source).y, 0) / group.length;
  // Arrows that return to one node share a lane.
  const sources = new Map(
    [...Map.groupBy(returning, (edge) => edge.target)].map(([name, group]) => [name, mean(group)]),
  );
  const taken = { lanes: [], sources };
  return edges.map((edge) => {
    const [source, target] = [named.get(edge.source), named.get(edge.target)];
    if (drawing.downward && target.y > source.y) return downward(source, target);
    const isFlow = !drawing.downward && edge.parts.some((part) => part.kind === "route" || !part.kind);
    if (source === target) return detour(source, target, drawing.nodes, taken);
    const isLabelled = edge.parts.some((part) => part.label);
    if (isFlow)
      return forward(source, target, drawing.nodes) ?? detour(source, target, drawing.nodes, taken, isLabelled);
    const long = Math.abs(source.x - target.x) > 260 && Math.abs(source.y - target.y) <= 60;
    return direct(source, target, long || pairs.has(`${edge.target}\n${edge.source}`) ? 0.2 : 0);
  });
}
