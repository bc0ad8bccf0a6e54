// The keyboard on the canvas, and the clipboard.

import { canvas, fit, follow, holdView, look, overlay, reveal, view, zoom } from "./canvas.js";
import { byId, dialog, html, speak, toast } from "../shared/dom.js";
import { focusForm } from "../forms/inspector.js";
import { GRID, connect, saveMove, showRubberBand } from "./mouse.js";
import { isNetwork, nodeNamed, select, state } from "../shared/state.js";
import { edit } from "../text/sync.js";

const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const HELP = [
  ["Add a node", "Drag it from the palette", "A, arrows, Enter"],
  ["Choose a node", "Click", "Arrows; Page Up, Page Down"],
  ["Choose several", "Shift+click; Shift+drag a frame", "Space marks a node; Ctrl+A"],
  ["Move", "Drag", "Shift+arrows"],
  ["Connect", "Drag from the dot on the right", "C, arrows, Enter"],
  ["Edit in the form", "Double-click", "Enter"],
  ["Copy, cut, paste, duplicate", "", "Ctrl+C, X, V, D"],
  ["Delete", "", "Delete"],
  ["Pan", "Drag the background", "Alt+Shift+arrows"],
  ["Zoom; show all", "Wheel", "+, −; 0"],
  ["Automatic layout", "", "L"],
  ["Undo, redo", "", "Ctrl+Z, Ctrl+Shift+Z"],
  ["Run", "", "Ctrl+Enter"],
  ["Open, save", "", "Ctrl+O, Ctrl+S"],
  ["Canvas, text, form, runs", "", "Alt+1, 2, 3, 4"],
];

export function showHelp() {
  const row = (tag, cells) =>
    html(
      "tr",
      {},
      cells.map((cell) => html(tag, { class: "label" }, cell)),
    );
  const head = html("thead", {}, row("th", ["", "Mouse", "Keyboard"]));
  dialog("Mouse and keys", () =>
    html(
      "table",
      {},
      head,
      html(
        "tbody",
        {},
        HELP.map((cells) => row("td", cells)),
      ),
    ),
  );
}

// The node that a route is being drawn from, and the nodes that stay chosen while the arrows move on.
let source = null;
let marked = [];

const current = () => nodeNamed(state.selection.at(-1));

function goTo(node) {
  if (!node) return;
  select([...marked.filter((name) => name !== node.name && state.selection.includes(name)), node.name]);
  reveal(node);
  if (source) showRubberBand(source, node);
  const targets = state.drawing.edges.filter((edge) => edge.source === node.name).map((edge) => edge.target);
  speak(`${node.name}, ${node.type ?? node.note}${targets.length ? `, leads to ${targets.join(", ")}` : ""}`);
}

function neighbour([dx, dy]) {
  const from = current();
  if (!from) return state.drawing.nodes[0];
  const cost = ({ x, y }) => {
    const along = (x - from.x) * dx + (y - from.y) * dy;
    return along > 0 ? along + 2.5 * Math.abs((x - from.x) * dy + (y - from.y) * dx) : Infinity;
  };
  return state.drawing.nodes.reduce(
    (best, node) => (cost(node) < (best ? cost(best) : Infinity) ? node : best),
    null,
  );
}

function nudge([dx, dy]) {
  if (!isNetwork() || !current()) return;
  holdView();
  for (const node of state.selection.map(nodeNamed))
    Object.assign(node, { x: node.x + dx * GRID, y: node.y + dy * GRID });
  follow(state.selection);
  reveal(current());
  saveMove(state.selection);
}

function stopConnecting() {
  source = null;
  overlay.replaceChildren();
}

function startConnecting() {
  if (!isNetwork() || !current()) return;
  [source, marked] = [current(), []];
  toast(`From ${source.name}: choose the target with the arrow keys, then press Enter.`);
}

function confirm() {
  if (!source) return focusForm();
  if (current()) connect(source.name, current().name);
  stopConnecting();
}

export function removeChosen() {
  if (state.selection.length) edit("delete", { nodes: state.selection });
  else if (state.edge) edit("delete", { edges: [state.edge], job_class: state.jobClass });
}

export async function arrange() {
  if (state.drawing.nodes.length && (await edit("arrange"))) fit();
}

/** The chosen nodes as the text that declares them. */
function copied() {
  const nodes = state.selection.map(nodeNamed).filter((node) => node.text && !node.submodel);
  const texts = new Set(nodes.map((node) => node.text));
  const places = state.drawing.nodes
    .filter((node) => texts.has(node.text))
    .map(({ name, x, y }) => `"${name}" ${x} ${y}`);
  return nodes.length ? `${[...texts].join("\n")}\n# positions: ${places.join("; ")}\n` : "";
}

async function paste(text) {
  if (text && (await edit("paste", { text })) && current()) reveal(current());
}

export const duplicate = () => paste(copied());

function step(by) {
  const { nodes } = state.drawing;
  goTo(nodes.at((nodes.indexOf(current()) + by) % nodes.length));
}

const KEYS = {
  Enter: confirm,
  Escape: () => (source ? stopConnecting() : select((marked = []))),
  Delete: removeChosen,
  Backspace: removeChosen,
  PageDown: () => step(1),
  PageUp: () => step(-1),
  " ": () => (marked = [...state.selection]),
  a: () => byId("palette").querySelector("[tabindex='0']").focus(),
  c: startConnecting,
  l: arrange,
  "+": () => zoom(1.25),
  "=": () => zoom(1.25),
  "-": () => zoom(0.8),
  0: fit,
};
const WITH_CONTROL = { a: () => select(state.drawing.nodes.map((node) => node.name)), d: duplicate };

function actionOf({ key, altKey, shiftKey, ctrlKey, metaKey }) {
  const direction = DIRECTIONS[key];
  if (ctrlKey || metaKey) return WITH_CONTROL[key.toLowerCase()];
  if (direction && altKey)
    return shiftKey && (() => look({ x: view.x - 80 * direction[0], y: view.y - 80 * direction[1] }));
  if (direction) return shiftKey ? () => nudge(direction) : () => goTo(neighbour(direction));
  return !altKey && KEYS[key.length === 1 ? key.toLowerCase() : key];
}

canvas.addEventListener("keydown", (event) => {
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  action();
});
canvas.addEventListener("blur", stopConnecting);
canvas.addEventListener("pointerdown", () => (marked = []));

for (const name of ["copy", "cut", "paste"]) {
  const listener = (event) => {
    if (document.activeElement !== canvas) return;
    // The browser sends these to where its caret is, which may still be the text.
    event.preventDefault();
    event.stopPropagation();
    if (name === "paste") return paste(event.clipboardData.getData("text/plain").replace(/\r\n?/g, "\n"));
    if (copied()) event.clipboardData.setData("text/plain", copied());
    if (name === "cut" && copied()) removeChosen();
  };
  document.addEventListener(name, listener, { capture: true });
}
