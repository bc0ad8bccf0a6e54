// The forms of routes: those of a node, of an arrow, and of a class.

import { choice, field, html, iconButton } from "../shared/dom.js";
import { change, nodeNamed, state } from "../shared/state.js";
import { edit } from "../text/sync.js";

const MOST_ROWS = 60;

const names = () => state.drawing.nodes.map((node) => node.name);

/** A list of all nodes that is filled only when it is used, since a large model has many such lists. */
export function nodeChoice(label, value, commit, first = []) {
  const list = choice(label, value, [...first, ...(names().length <= 40 ? names() : [])], commit);
  list.toggleAttribute("data-nodes", true);
  return list;
}

for (const name of ["focusin", "pointerdown"]) {
  document.addEventListener(name, ({ target }) => {
    if (!target.matches?.("select[data-nodes]")) return;
    const listed = new Set([...target.options].map((option) => option.value));
    target.append(
      ...names()
        .filter((each) => !listed.has(each))
        .map((each) => html("option", { value: each }, each)),
    );
  });
}

function routeRow(edge, part, withSource) {
  const { classes } = state.drawing;
  const ends = `${edge.source} to ${edge.target}${part.class ? ` for ${part.class}` : ""}`;
  const key = { class: "route", "data-key": `${ends} ${part.name} ${part.as}` };
  const source = withSource && html("span", { class: "end", title: edge.source }, edge.source);
  const arrow = html("span", { class: "arrow" }, "→");
  if (part.index == null || part.kind === "use") {
    return html(
      "div",
      key,
      source,
      arrow,
      html("span", { class: "end" }, edge.target),
      html("span", { class: "quiet" }, part.kind === "route" ? part.label : part.name),
    );
  }
  const setting = { node: part.owner, name: part.name, index: part.index };
  const weight = field(
    `${part.kind === "route" ? "Probability" : "Weight"} from ${ends}`,
    part.text,
    (value) => edit("assign", { ...setting, value }),
    { class: "short" },
  );
  const remove = iconButton("close", `Remove the route from ${ends}`, () =>
    edit("assign", { ...setting, value: "" }),
  );
  if (part.kind === "arc")
    return html(
      "div",
      key,
      source,
      arrow,
      html("span", { class: "end" }, edge.target),
      html("span", { class: "quiet" }, part.name),
      weight,
      remove,
    );
  const now = {
    node: part.owner,
    index: part.index,
    target: edge.target,
    job_class: part.class,
    arrives_as: part.as,
  };
  const reroute = (name) => (value) => edit("reroute", { ...now, [name]: value });
  const numbered = nodeNamed(edge.target).settings.find(({ attribute }) =>
    ["Multiplier", "priorities"].includes(attribute),
  );
  const queues = Array.from({ length: Math.min(Number(numbered?.text) || 0, 100) }, (_, n) => String(n + 1));
  const arrivals = queues.length && nodeNamed(edge.target).glyph !== "fork" ? queues : classes;
  return html(
    "div",
    key,
    source,
    classes.length > 0 &&
      !withSource &&
      choice(`Class from ${ends}`, part.class, [["", "all"], ...classes], reroute("job_class")),
    arrow,
    nodeChoice(`Target from ${ends}`, edge.target, reroute("target")),
    (arrivals.length > 0 || part.as) &&
      choice(
        `Arrives as, from ${ends}`,
        part.as,
        [["", "as is"], ...arrivals.map((each) => [each, `as ${each}`])],
        reroute("arrives_as"),
      ),
    weight,
    remove,
  );
}

const partsOf = (edges) => edges.flatMap((edge) => edge.parts.map((part) => [edge, part]));

export function nodeRoutes(node) {
  const own = partsOf(state.drawing.edges).filter(
    ([edge, part]) => edge.source === node.name && part.kind === "route",
  );
  const add = (target) => edit("connect", { source: node.name, target, job_class: state.jobClass });
  const sum = own.reduce(
    (total, [, part]) => total + (part.class || part.number == null ? NaN : part.number),
    0,
  );
  const sendsOn = !["place", "timed", "immediate", "queue"].includes(node.glyph);
  return [
    html(
      "h3",
      {},
      "Routes",
      sendsOn &&
        sum < 1 - 1e-9 &&
        html(
          "span",
          { class: "quiet" },
          sum ? `${+(1 - sum).toPrecision(6)} leaves the network` : "jobs leave the network",
        ),
    ),
    own.slice(0, MOST_ROWS).map(([edge, part]) => routeRow(edge, part, false)),
    own.length > MOST_ROWS && html("p", { class: "quiet" }, "Click an arrow to see the others."),
    html(
      "div",
      { class: "route", "data-key": "add" },
      nodeChoice("Add a route", "", add, [["", "add a route to…"]]),
    ),
  ];
}

export function edgeForm([source, target]) {
  const edge = state.drawing.edges.find((each) => each.source === source && each.target === target);
  const remove = iconButton("delete", "Delete the arrow", () =>
    edit("delete", { edges: [[source, target]] }),
  );
  const missing = state.drawing.classes.filter((name) => !edge.parts.some((part) => part.class === name));
  const add = (name) => edit("connect", { source, target, job_class: name });
  return [
    html("div", { class: "heading" }, html("b", {}, `${source} → ${target}`), remove),
    edge.parts.map((part) => routeRow(edge, part, false)),
    missing.length > 0 &&
      html(
        "div",
        { class: "route" },
        choice("Add a class's route", "", [["", "add a route for the class…"], ...missing], add),
      ),
  ];
}

export function classRoutes() {
  const { classes, edges } = state.drawing;
  const { jobClass } = state;
  const path = jobClass && state.checked.paths?.[jobClass];
  const takes = ([edge, part]) => {
    if (!jobClass || part.class) return part.class === jobClass;
    return (
      (!path?.nodes || path.nodes.includes(edge.source)) &&
      !edge.parts.some((other) => other.class === jobClass && other.as === part.as)
    );
  };
  const parts = partsOf(edges)
    .filter(([, part]) => part.kind === "route")
    .filter(takes);
  const chooser = choice(
    "Class whose routes are shown",
    jobClass,
    [["", "all classes"], ...classes],
    (name) => change({ jobClass: name }),
  );
  const shared = jobClass && parts.some(([, part]) => !part.class);
  const line = ([edge, part]) => {
    const element = routeRow(edge, part, true);
    element.classList.toggle("shared", Boolean(jobClass) && !part.class);
    return element;
  };
  return [
    classes.length > 0 && html("div", { class: "heading" }, "Routes of", chooser),
    parts.slice(0, 4 * MOST_ROWS).map(line),
    parts.length > 4 * MOST_ROWS && html("p", { class: "quiet" }, "Choose a node to see the others."),
    shared && html("p", { class: "quiet" }, "Routes in italics are shared by all classes."),
    html(
      "p",
      { class: "quiet" },
      `Drag from a node's dot to add a route${jobClass ? ` for ${jobClass}` : ""}. What the probabilities leave short of 1 leaves the network.`,
    ),
  ];
}
