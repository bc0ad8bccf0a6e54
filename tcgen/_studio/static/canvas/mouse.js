// Gestures on the canvas: select, move, connect, pan and zoom.

import { canvas, follow, holdView, look, overlay, pointAt, view, zoom } from "./canvas.js";
import { svg } from "../shared/dom.js";
import { halfWidth } from "./glyphs.js";
import { focusForm } from "../forms/inspector.js";
import { isNetwork, nodeNamed, select, state } from "../shared/state.js";
import { edit } from "../text/sync.js";

export const GRID = 20;
export const snapped = (value) => Math.round(value / GRID) * GRID;

/** Follow the pointer until it is released. `drop` learns whether it has moved; Escape abandons the drag. */
export function drag(start, { move, drop, end }) {
  const listening = new AbortController();
  const on = (name, listener) =>
    addEventListener(name, listener, { signal: listening.signal, capture: true });
  let moved = false;
  const stop = (abandoned) => (listening.abort(), end?.(abandoned));
  on("pointermove", (event) => {
    moved ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > 4;
    if (moved) move(event);
  });
  on("pointerup", (event) => (stop(false), drop?.(event, moved)));
  on("pointercancel", () => stop(true));
  on("keydown", (event) => event.key === "Escape" && stop(true));
}

export function saveMove(names) {
  const points = names
    .map(nodeNamed)
    .filter(Boolean)
    .map(({ name, x, y }) => [name, [x, y]]);
  // A held key moves faster than a large text is rewritten, so it adds to a move that is still waiting.
  const [kind, waiting] = state.pending.slice(1).at(-1) ?? [];
  if (kind === "move") waiting.points = { ...waiting.points, ...Object.fromEntries(points) };
  else edit("move", { points: Object.fromEntries(points) });
}

export async function connect(source, target) {
  if (await edit("connect", { source, target, job_class: state.jobClass })) select([source]);
}

export function showRubberBand(source, { x, y }) {
  const from = source.x + halfWidth(source);
  overlay.replaceChildren(
    svg("path", {
      class: "rubber",
      d: `M${from} ${source.y}C${from + 50} ${source.y} ${x - 50} ${y} ${x} ${y}`,
    }),
  );
}

const nodeUnder = ({ clientX, clientY }) =>
  document.elementFromPoint(clientX, clientY)?.closest("#canvas .node");

function dragRoute(event, name) {
  canvas.classList.add("connecting");
  drag(event, {
    move: (now) => showRubberBand(nodeNamed(name), pointAt(now)),
    end: () => (overlay.replaceChildren(), canvas.classList.remove("connecting")),
    drop(now, moved) {
      const target = nodeUnder(now)?.dataset.name;
      if (!moved) select([name]);
      else if (target !== undefined) connect(name, target);
    },
  });
}

function dragNodes(event, name) {
  const wasChosen = state.selection.includes(name);
  if (event.shiftKey || event.ctrlKey || event.metaKey) {
    return select(wasChosen ? state.selection.filter((each) => each !== name) : [...state.selection, name]);
  }
  if (!wasChosen) select([name]);
  if (!isNetwork()) return;
  const origin = pointAt(event);
  const starts = new Map(state.selection.map(nodeNamed).map((node) => [node.name, { ...node }]));
  const place = (dx, dy) => {
    for (const node of state.drawing.nodes) {
      if (starts.has(node.name))
        Object.assign(node, { x: starts.get(node.name).x + dx, y: starts.get(node.name).y + dy });
    }
    follow(starts.keys());
  };
  const shift = (now) => {
    const [{ x, y }, lead] = [pointAt(now), starts.get(name)];
    holdView();
    place(snapped(lead.x + x - origin.x) - lead.x, snapped(lead.y + y - origin.y) - lead.y);
  };
  drag(event, {
    move: shift,
    end: (abandoned) => abandoned && place(0, 0),
    drop: (now, moved) => (moved ? (shift(now), saveMove([...starts.keys()])) : select([name])),
  });
}

function dragFrame(event) {
  const origin = pointAt(event);
  drag(event, {
    move(now) {
      const corner = pointAt(now);
      const [x, y] = [Math.min(origin.x, corner.x), Math.min(origin.y, corner.y)];
      const [width, height] = [Math.abs(origin.x - corner.x), Math.abs(origin.y - corner.y)];
      overlay.replaceChildren(svg("rect", { class: "frame", x, y, width, height }));
      const inside = state.drawing.nodes.filter(
        (n) => n.x >= x && n.x <= x + width && n.y >= y && n.y <= y + height,
      );
      select(inside.map((node) => node.name));
    },
    end: () => overlay.replaceChildren(),
  });
}

function dragView(event, click) {
  const { x, y } = view;
  drag(event, {
    move: (now) => look({ x: x + now.clientX - event.clientX, y: y + now.clientY - event.clientY }),
    drop: (now, moved) => moved || click?.(),
  });
}

canvas.addEventListener("pointerdown", (event) => {
  const name = event.target.closest(".node")?.dataset.name;
  const edge = state.drawing.edges[event.target.closest("[data-edge]")?.dataset.edge];
  // A form hands in what was typed before the selection changes under it.
  canvas.focus({ focusVisible: false });
  if (event.button === 1) dragView(event);
  else if (event.button !== 0) return;
  else if (event.target.closest(".port")) dragRoute(event, name);
  else if (name !== undefined) dragNodes(event, name);
  else if (event.shiftKey) dragFrame(event);
  else dragView(event, () => select([], edge ? [edge.source, edge.target] : null));
});

canvas.addEventListener("dblclick", (event) => event.target.closest(".node, [data-edge]") && focusForm());

canvas.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const lines = event.deltaMode ? 30 : 1;
    zoom(Math.exp(-event.deltaY * lines * (event.ctrlKey ? 0.008 : 0.0015)), event);
  },
  { passive: false },
);
