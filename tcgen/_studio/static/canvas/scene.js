// A drawing as SVG elements, for the canvas, the gallery and the export.

import { colourOf, svg } from "../shared/dom.js";
import { glyph, halfWidth, holdsName, numberAt } from "./glyphs.js";
import { crossing, placed } from "./labels.js";
import { courses } from "./wires.js";

const HEAT = [
  [255, 248, 227],
  [254, 217, 128],
  [249, 160, 72],
  [226, 88, 48],
  [184, 32, 40],
];

function heat(utilization) {
  const at = Math.min(Math.max(utilization, 0), 0.9999) ** 1.5 * (HEAT.length - 1);
  const [low, high] = [HEAT[Math.floor(at)], HEAT[Math.floor(at) + 1]];
  return `rgb(${low.map((value, n) => Math.round(value + (high[n] - value) * (at % 1)))})`;
}

const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

const percent = (share) =>
  `${share > 0.995 && share < 0.9999 ? (Math.floor(share * 1000) / 10).toFixed(1) : Math.round(share * 100)}%`;

/** The utilizations that are shares of time. That of a node with a server for every job is not. */
function shares(drawing, loads) {
  const found = new Map();
  // The users of a layered model, whom nobody calls, are always busy.
  const called = new Set(drawing.edges.map((edge) => edge.target));
  for (const { name, glyph: shape } of drawing.nodes.filter(
    (node) => !drawing.downward || called.has(node.name),
  )) {
    const share = Object.hasOwn(loads ?? {}, name) ? loads[name].utilization : null;
    if (share != null && shape !== "delay" && share <= 1 + 1e-6) found.set(name, share);
  }
  return found;
}

/** The node that the method names, or else the busiest, unless so many are equally busy that none stands out. */
function bottlenecks(drawing, used, loads) {
  const named = drawing.nodes.filter(
    ({ name }) => Object.hasOwn(loads ?? {}, name) && loads[name].bottleneck,
  );
  if (named.length) return new Set(named.map((node) => node.name));
  const hardware = drawing.downward ? drawing.nodes.filter((node) => node.glyph === "round") : drawing.nodes;
  const names = hardware.map((node) => node.name).filter((name) => used.has(name));
  const most = Math.max(...names.map((name) => used.get(name)));
  const found = names.filter((name) => most > 0 && used.get(name) >= most * (1 - 1e-6));
  return new Set(found.length <= 4 ? found : []);
}

function nodeElement(node, { share, length, isBottleneck, leaves, look, colour }) {
  const [w, inside, at] = [halfWidth(node), holdsName(node), numberAt(node)];
  const figure = share == null ? null : percent(share);
  const shown = figure && at === null ? [figure, node.note].filter(Boolean).join(" · ") : node.note;
  const style = [share != null && `--heat:${heat(share)}`, colour && `--class:${colour}`]
    .filter(Boolean)
    .join(";");
  const about = [
    node.name,
    node.type,
    figure && `utilization ${figure}`,
    length != null && `mean length ${+length.toPrecision(4)}`,
  ];
  const top = inside ? -27 : -22;
  return svg(
    "g",
    {
      class: ["node", look, share > 0.8 && "hot", isBottleneck && "bottleneck", inside && "inside"]
        .filter(Boolean)
        .join(" "),
      "data-name": node.name,
      "data-key": node.name,
      transform: `translate(${node.x} ${node.y})`,
      style: style || null,
    },
    svg("title", {}, about.filter(Boolean).join(", ")),
    svg("rect", {
      class: "halo",
      x: -Math.max(w, 34) - 14,
      y: top - 9,
      width: 2 * Math.max(w, 34) + 28,
      height: inside ? 72 : 93,
      rx: 10,
    }),
    node.fed && svg("path", { class: "stub", d: `M${-w - 16} -40q26 0 26 22`, "marker-end": "url(#tip)" }),
    leaves && svg("path", { class: "stub", d: `M${w - 7} -17l17-19`, "marker-end": "url(#tip)" }),
    glyph(node, length),
    figure && at !== null && svg("text", { class: "share", x: at, y: 4 }, figure),
    svg("text", { class: "name", y: inside ? (shown ? -3 : 5) : 40 }, shortened(node.name, 22)),
    shown && svg("text", { class: "note", y: inside ? 14 : 55 }, shortened(shown, 30)),
    node.jobs > 0 && badge(String(node.jobs), node.fed ? -w + 34 : -w + 8, -26, "jobs"),
    isBottleneck && badge("bottleneck", (at ?? 0) - (leaves ? 16 : 0), top - 15 - 8 * (node.jobs > 0), "tag"),
    !inside &&
      svg(
        "g",
        { class: "port", transform: `translate(${w + 14} 0)` },
        svg("circle", { r: 13 }),
        svg("circle", { r: 6 }),
      ),
  );
}

function badge(text, x, y, look) {
  const width = text.length * 6.2 + 12;
  const frame = svg("rect", { x: x - width / 2, y: y - 8.5, width, height: 17, rx: 8.5 });
  return svg("g", { class: look, "data-key": look }, frame, svg("text", { x, y: y + 3.7 }, text));
}

function edgeLabel(edge, jobClass) {
  const own = edge.parts.filter((part) => jobClass && part.class === jobClass);
  const parts = own.length ? own : edge.parts.filter((part) => !jobClass || !part.class);
  const texts = parts.map((part) => [own.length ? "" : part.class, part.label].filter(Boolean).join(" "));
  const text = [...new Set(texts.filter(Boolean))].join(", ");
  return text.length > 20 && parts.length > 1 ? `${parts.length} routes` : shortened(text, 28);
}

/** `paths` and `exits` are those of a check, and `loads` those of a run. */
export function scene(drawing, { loads, jobClass = "", paths, exits = {} } = {}) {
  const used = shares(drawing, loads);
  const busiest = bottlenecks(drawing, used, loads);
  const colour = jobClass && colourOf(drawing.classes.indexOf(jobClass));
  const path = (jobClass && paths && Object.hasOwn(paths, jobClass) && paths[jobClass]) || {
    nodes: [],
    edges: [],
  };
  const [onPath, taken] = [new Set(path.nodes), new Set(path.edges.map((ends) => ends.join("\n")))];
  const wires = courses(drawing);
  const texts = drawing.edges.map((edge) => edgeLabel(edge, jobClass));
  const places = placed(wires, texts, drawing.nodes);
  // A node's note names its resource, so a link that would tangle with the routes can stay in the background.
  const faint = crossing(wires, drawing.edges.map((edge) => edge.parts.every((part) => part.kind === "use")));
  const labels = [];
  const edges = drawing.edges.map((edge, n) => {
    const isLit =
      taken.has(`${edge.source}\n${edge.target}`) ||
      edge.parts.some((part) => part.class === jobClass && part.number !== 0);
    const look = jobClass ? (isLit ? "lit" : "dim") : "";
    const common = { "data-edge": n, style: look === "lit" && `--class:${colour}` };
    const [x, y] = places[n];
    if (texts[n]) labels.push(svg("text", { class: `weight ${look}`, x, y: y + 4, ...common }, texts[n]));
    return svg(
      "g",
      { class: `edge ${look} ${edge.dashed ? "dashed" : ""} ${faint[n] ? "faint" : ""}`, ...common },
      svg("path", { class: "grip", d: wires[n].d }),
      svg("path", {
        class: "wire",
        d: wires[n].d,
        "marker-end": `url(#${look === "lit" ? "lit-tip" : "tip"})`,
      }),
    );
  });
  const nodes = drawing.nodes.map((node) =>
    nodeElement(node, {
      share: used.get(node.name),
      length: Object.hasOwn(loads ?? {}, node.name) ? loads[node.name].length : undefined,
      isBottleneck: busiest.has(node.name),
      leaves: Object.hasOwn(exits, node.name) && (!jobClass || exits[node.name].includes(jobClass)),
      look: jobClass && (onPath.has(node.name) ? "lit" : "dim"),
      colour,
    }),
  );
  // A lit arrow is drawn over those with which it shares a lane.
  edges.sort((a, b) => a.classList.contains("lit") - b.classList.contains("lit"));
  const element = svg(
    "g",
    {},
    svg("defs", {}, tip("tip", "#66788f"), colour && tip("lit-tip", colour)),
    edges,
    nodes,
    labels,
  );
  return { element, bounds: boundsOf(drawing.nodes, wires), shaded: used.size > 0 };
}

function tip(id, fill) {
  const frame = {
    viewBox: "0 0 10 10",
    refX: 8,
    refY: 5,
    markerWidth: 10,
    markerHeight: 10,
    markerUnits: "userSpaceOnUse",
  };
  return svg("marker", { id, ...frame, orient: "auto" }, svg("path", { d: "M0 .8 10 5 0 9.200z", fill }));
}

function boundsOf(nodes, wires) {
  const points = nodes.flatMap((node) =>
    [-1, 1].map((side) => [node.x + side * (halfWidth(node) + 36), node.y + side * 58 + 4]),
  );
  points.push(...wires.flatMap((wire) => wire.points));
  const span = (axis) =>
    points.reduce(
      ([low, high], p) => [Math.min(low, p[axis]), Math.max(high, p[axis])],
      [Infinity, -Infinity],
    );
  const [[left, right], [top, bottom]] = points.length
    ? [span(0), span(1)]
    : [
        [0, 0],
        [0, 0],
      ];
  return { x: left - 10, y: top - 10, width: right - left + 20, height: bottom - top + 20 };
}

/** A whole picture of a drawing. */
export function picture(drawing, options, ...more) {
  const { element, bounds } = scene(drawing, options);
  const { x, y, width, height } = bounds;
  return svg(
    "svg",
    { class: "scene", viewBox: `${x} ${y} ${width} ${height}`, width, height },
    more,
    element,
  );
}

/** The text of an SVG file that needs nothing else. */
export async function svgFile(drawing, options) {
  const style = svg("style", {}, await (await fetch("scene.css")).text());
  const whole = picture(drawing, options, style);
  for (const each of whole.querySelectorAll(".halo, .port, .grip")) each.remove();
  // Few programs other than browsers know the variables of CSS.
  for (const node of whole.querySelectorAll(".node")) {
    const fill = node.style.getPropertyValue("--heat");
    for (const body of node.querySelectorAll(".body:not(.open)")) body.style.fill = fill || "#fff";
  }
  return new XMLSerializer().serializeToString(whole).replace(/[\x00-\x08\x0b\x0c\x0e-\x1f]/g, "");
}
