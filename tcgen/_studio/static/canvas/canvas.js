// The canvas: what it shows, and which part of the drawing is in view.

import { button, byId, colourOf, download, html, svg, update } from "../shared/dom.js";
import { scene, svgFile } from "./scene.js";
import { change, exportName, isNetwork, nodeNamed, state, watch } from "../shared/state.js";
import { courses } from "./wires.js";

const [SMALLEST, LARGEST] = [0.05, 3];

export const canvas = byId("canvas");
export const overlay = svg("g");
const content = svg("g");
const world = svg("g", {}, content, overlay);
canvas.append(world);

export const view = { x: 140, y: 160, scale: 1 };
let bounds = null;
// Until the user moves the view or draws, it follows the drawing and the size of the window.
let fitting = true;

export function look(values) {
  const { x, y, scale } = Object.assign(view, values);
  fitting = false;
  world.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
  const dots = 20 * scale * (scale < 0.6 ? 6 : 1);
  canvas.style.backgroundSize = `${dots}px ${dots}px`;
  canvas.style.backgroundPosition = `${x - dots / 2}px ${y - dots / 2}px`;
  canvas.classList.toggle("distant", scale < 0.33);
  keepTagsLegible();
}

function keepTagsLegible() {
  for (const tag of content.querySelectorAll(".tag")) tag.style.scale = Math.max(1, 0.8 / view.scale);
}

export const holdView = () => (fitting = false);

/** The point of the drawing that lies under a point of the window. */
export function pointAt({ clientX, clientY }) {
  const frame = canvas.getBoundingClientRect();
  return { x: (clientX - frame.x - view.x) / view.scale, y: (clientY - frame.y - view.y) / view.scale };
}

export function centre() {
  const { x, y, width, height } = canvas.getBoundingClientRect();
  return { clientX: x + width / 2, clientY: y + height / 2 };
}

export function zoom(factor, around = centre()) {
  const { x, y } = pointAt(around);
  const scale = Math.min(Math.max(view.scale * factor, SMALLEST), LARGEST);
  look({ scale, x: view.x + x * (view.scale - scale), y: view.y + y * (view.scale - scale) });
}

export function fit() {
  const { width, height } = canvas.getBoundingClientRect();
  if (!state.drawing.nodes.length) {
    look({ x: 140, y: height / 2, scale: 1 });
  } else {
    const top = state.drawing.classes.length ? 40 : 8;
    const room = height - top - 40;
    const scale = Math.max(Math.min((width - 24) / bounds.width, room / bounds.height, 1.35), SMALLEST);
    const [x, y] = [bounds.x + bounds.width / 2, bounds.y + bounds.height / 2];
    look({ scale, x: width / 2 - x * scale, y: top + room / 2 - y * scale });
  }
  fitting = true;
}

/** Move the view no further than it takes to see a node. */
export function reveal(node) {
  const { width, height } = canvas.getBoundingClientRect();
  const shift = (at, size) => Math.max(0, 70 * view.scale - at) + Math.min(0, size - 70 * view.scale - at);
  const [dx, dy] = [shift(view.x + node.x * view.scale, width), shift(view.y + node.y * view.scale, height)];
  if (dx || dy) look({ x: view.x + dx, y: view.y + dy });
}

const options = () => ({ ...state.checked, loads: state.loads, jobClass: state.jobClass });

export const drawingAsSvg = async (more) =>
  state.drawing.nodes.length ? svgFile(state.drawing, { ...options(), ...more }) : "";

export function draw() {
  const drawn = scene(state.drawing, options());
  bounds = drawn.bounds;
  update(content, drawn.element);
  byId("legend").hidden = !drawn.shaded;
  if (fitting) fit();
  keepTagsLegible();
  highlight();
}

/** Show some nodes at their present positions, without drawing all again. */
export function follow(names) {
  const moved = new Set(names);
  const nodes = new Map(state.drawing.nodes.map((node) => [node.name, node]));
  for (const element of content.querySelectorAll(".node")) {
    const { name, x, y } = nodes.get(element.dataset.name);
    if (moved.has(name)) element.setAttribute("transform", `translate(${x} ${y})`);
  }
  const edges = state.drawing.edges.filter(({ source, target }) => moved.has(source) || moved.has(target));
  const wires = new Map(courses(state.drawing, edges).map((wire, n) => [edges[n], wire]));
  for (const element of content.querySelectorAll("[data-edge]")) {
    const wire = wires.get(state.drawing.edges[element.dataset.edge]);
    if (!wire) continue;
    for (const path of element.children) path.setAttribute("d", wire.d);
    if (element.matches("text")) {
      element.setAttribute("x", wire.label[0]);
      element.setAttribute("y", wire.label[1] + 4);
    }
  }
}

/** The nodes that the text's error lies in, or names. */
function culprits() {
  const { problem, drawing, outdated, text } = state;
  if (!problem?.line) return [];
  const lines = text.split("\n", problem.line);
  if (outdated) {
    // The drawing's line numbers are those of an earlier text, so the declaration is found by its name.
    const head = lines
      .map((line) => line.match(/^(?!\s*\(\*)([^:#=]+):|^\s*(?:param|classes|measure)\b/))
      .findLast(Boolean);
    const bare = (name) => name?.replace(/[\s"]/g, "");
    return head?.[1] ? drawing.nodes.filter((node) => bare(node.declared) === bare(head[1])) : [];
  }
  const within = drawing.nodes.filter(
    ({ lines: span }) => span?.[0] <= problem.line && problem.line <= span[1],
  );
  const word = lines
    .at(-1)
    .slice((problem.column || 1) - 1)
    .match(/^[\p{L}\p{N}_]+(\[\d+\])?/u)?.[0];
  const named = within.filter((node) => problem.message.includes(node.name));
  return named.length ? named : within.length ? within : [nodeNamed(word)].filter(Boolean);
}

function highlight() {
  const isCrowded = state.drawing.edges.length > 30 && state.selection.length < 5;
  const [chosen, faulty] = [new Set(state.selection), new Set(culprits().map((node) => node.name))];
  for (const element of content.querySelectorAll(".node")) {
    const { name } = element.dataset;
    element.classList.toggle("chosen", chosen.has(name));
    element.classList.toggle("faulty", faulty.has(name));
    element.querySelector(".alert")?.remove();
    if (faulty.has(name)) {
      const at = {
        class: "alert",
        transform: `translate(${element.querySelector(".halo").getAttribute("x")} -30)`,
      };
      element.append(
        svg(
          "g",
          at,
          svg("title", {}, state.problem.message),
          svg("circle", { r: 9 }),
          svg("text", { y: 4.5 }, "!"),
        ),
      );
    }
  }
  for (const element of content.querySelectorAll("[data-edge]")) {
    const { source, target } = state.drawing.edges[element.dataset.edge];
    element.classList.toggle("chosen", source === state.edge?.[0] && target === state.edge[1]);
    element.classList.toggle("near", isCrowded && (chosen.has(source) || chosen.has(target)));
  }
  canvas.classList.toggle("outdated", state.outdated);
}

function showSurroundings() {
  const { classes, nodes, refusal } = state.drawing;
  const chip = (name, number) => {
    const about = {
      "aria-pressed": String(name === state.jobClass),
      style: name !== "" && `--class:${colourOf(number - 1)}`,
    };
    return button(name || "All classes", () => change({ jobClass: name }), about);
  };
  update(byId("classes"), classes.length > 0 && ["", ...classes].map(chip));
  const start = [
    html("b", {}, "Drag a station here to begin"),
    html("span", {}, "Then draw routes from the dot on its right."),
    button("Browse the examples", () => byId("examples").click(), { class: "outlined" }),
  ];
  const why =
    refusal ??
    (state.problem
      ? "The drawing appears once the text is mended."
      : !isNetwork() && "This model has no drawing. Edit its text, and run it below.");
  update(byId("hint"), !nodes.length && (why ? html("span", {}, why) : start));
}

byId("zoom-in").onclick = () => zoom(1.25);
byId("zoom-out").onclick = () => zoom(0.8);
byId("fit").onclick = fit;
byId("export-svg").onclick = async () => {
  if (state.drawing.nodes.length) download(exportName(".svg"), await drawingAsSvg(), "image/svg+xml");
};
new ResizeObserver(() => fitting && fit()).observe(canvas);
watch(["drawing", "checked", "loads", "jobClass"], draw);
watch(["selection", "problem"], highlight);
watch(["drawing", "jobClass", "problem", "name"], showSurroundings);
