// Where the label of each arrow stands: on its own course, clear of other labels, arrows and nodes.

import { halfWidth } from "./glyphs.js";

// Past so many arrows, each label takes the first place that its arrow offers.
const MOST_ARROWS = 150;
const [LETTER, HEIGHT, SPACING] = [6.3, 15, 7];

/** Points at even distances along a line through these. */
export function along(points) {
  return points.slice(1).flatMap((end, n) => {
    const start = points[n];
    const count = Math.min(Math.ceil(Math.hypot(end[0] - start[0], end[1] - start[1]) / SPACING), 400);
    return Array.from({ length: count }, (_, k) => start.map((value, axis) => value + ((end[axis] - value) * k) / count));
  });
}

const overlap = (a, b) => Math.abs(a.x - b.x) < a.w + b.w && Math.abs(a.y - b.y) < a.h + b.h;

/** A place for each text. A wire has a `trail` of points, and the `label` place that it would like. */
export function placed(wires, texts, nodes) {
  if (wires.length > MOST_ARROWS) return wires.map((wire) => wire.label);
  const taken = nodes.flatMap((node) => [
    { x: node.x, y: node.y, w: halfWidth(node) + 2, h: 24 },
    { x: node.x, y: node.y + 43, w: Math.max(node.name.length * 3.7, Math.min(node.note?.length ?? 0, 30) * 2.8), h: 16 },
  ]);
  const places = wires.map((wire) => wire.label);
  // A short arrow has the fewest places to choose from.
  const order = wires.map((_, n) => n).sort((a, b) => wires[a].trail.length - wires[b].trail.length);
  for (const n of order.filter((each) => texts[each])) {
    const [w, h, wanted] = [(texts[n].length * LETTER) / 2 + 3, HEIGHT / 2, wires[n].label];
    const cost = ([x, y]) => {
      const box = { x, y, w, h };
      const crosses = (wire) => wire.trail.some(([u, v]) => Math.abs(u - x) < w + 2 && Math.abs(v - y) < h);
      return (
        1000 * taken.filter((other) => overlap(box, other)).length +
        400 * wires.filter((wire, other) => other !== n && crosses(wire)).length +
        Math.hypot(x - wanted[0], y - wanted[1]) / 2
      );
    };
    const choices = [wanted, ...wires[n].trail.slice(1, -2).filter((_, k, all) => k % Math.ceil(all.length / 40) === 0)];
    const costs = choices.map(cost);
    places[n] = choices[costs.indexOf(Math.min(...costs))];
    taken.push({ x: places[n][0], y: places[n][1], w, h });
  }
  return places;
}

/** Whether each wire crosses or touches another that is not `skipped`, away from its own ends. */
export function crossing(wires, skipped) {
  const solid = wires.length > MOST_ARROWS ? [] : wires.filter((_, n) => !skipped[n]).flatMap((wire) => wire.trail);
  const meets = ([x, y]) => solid.some(([u, v]) => Math.abs(u - x) < SPACING && Math.abs(v - y) < SPACING);
  return wires.map((wire, n) => skipped[n] && wire.trail.slice(5, -5).some(meets));
}
