// The options of each kind of run: their fields, and what the fields ask of the server.

import { choice, field, html, iconButton } from "../shared/dom.js";
import { state } from "../shared/state.js";

const MOST_POINTS = 10_000;
const TIME_STEPS = 40;

const DEFAULTS = {
  Solve: { method: "auto", until: "", distributions: false, exact: false, sensitivity: false },
  Simulate: { precision: "1", events: "", seed: "", until: "", followed: "" },
  Optimize: { ranges: [], require: "", minimize: "" },
  Run: {},
  Validate: { budget: "30", tolerance: "" },
  Sweep: { vary: "", from: "", to: "", step: "", methods: ["auto"], measures: "" },
};

export const settings = {};

export const resetSettings = () => Object.assign(settings, structuredClone(DEFAULTS));

function number(text, what) {
  if (!text.trim()) return undefined;
  if (!Number.isFinite(Number(text)))
    throw new Error(`${what} is “${text}”, which is no number. Write it as 20, 0.5 or 1e6.`);
  return Number(text);
}

const tidy = (value) => +value.toPrecision(14);

const share = (text, what) => (text.trim() ? tidy(number(text, what) / 100) : undefined);

function times(text) {
  const last = number(text, "The time");
  return last && Array.from({ length: TIME_STEPS + 1 }, (_, n) => tidy((last * n) / TIME_STEPS));
}

function values({ from, to, step }) {
  const [first, last] = [number(from, "The first value"), number(to, "The last value")];
  if (first === undefined || last === undefined) throw new Error("Give the first and the last value.");
  const stride = Math.abs(number(step, "The step") ?? 1) * (last < first ? -1 : 1);
  const count = Math.floor((last - first) / stride + 1e-9) + 1;
  if (!(count <= MOST_POINTS))
    throw new Error(`A sweep has at most ${MOST_POINTS.toLocaleString("en")} points. Take a larger step.`);
  return Array.from({ length: count }, (_, n) => tidy(first + n * stride));
}

/** What can vary, each with its present value if that is known. */
function variables() {
  const { nodes, starts, classes, parameters } = state.drawing;
  const found = new Map([
    ...parameters.map(({ name, value }) => [name, value]),
    ...Object.entries(state.checked.parameters ?? {}),
  ]);
  if (starts.length)
    found.set(
      "population",
      nodes.reduce((sum, node) => sum + node.jobs, 0),
    );
  for (const name of classes.length > 1 ? classes : []) {
    if (starts.some((start) => start.class === name))
      found.set(`population[${name}]`, 5).set(`mix[${name}]`, 0.5);
  }
  if (nodes.some((node) => node.fed || node.glyph === "source")) found.set("arrival_factor", 0.999999);
  for (const node of nodes.slice(0, 100)) {
    for (const { name, index, text } of node.settings ?? []) {
      if (Number.isFinite(Number(text)))
        found.set(`${node.name}.${name}${index && `[${index}]`}`, Number(text));
    }
    if (node.glyph === "station") found.set(`${node.name}.demand_factor`, 0.999999);
  }
  return found;
}

/** Vary this, over a range around its present value. */
function vary(name) {
  const value = variables().get(name) || 1;
  const round = (x) => String(+x.toPrecision(2));
  const step = Number.isInteger(value) ? Math.ceil(value / 10) : +round(value / 10);
  const range = Number.isInteger(value)
    ? [step, Math.max(2 * value, 10), step]
    : [5 * step, 15 * step, step].map(tidy);
  const [from, to, stride] = (name.startsWith("mix[") ? [0, 1, 0.1] : range).map(String);
  Object.assign(settings.Sweep, { vary: name, from, to, step: stride });
}

export const OPTIONS = {
  Solve({ until, sensitivity, ...rest }) {
    if (sensitivity && until.trim()) throw new Error("A sensitivity is that of the long run. Empty “Up to time”.");
    return { ...rest, sensitivity, time: times(until) };
  },
  Optimize({ ranges, require, minimize }) {
    if (!ranges.length) throw new Error("Nothing can vary yet. Give the model a parameter.");
    return {
      vary: Object.fromEntries(ranges.map(({ name, from, to }) => [name, [from, to]])),
      require: require.split(";").filter((text) => text.trim()),
      minimize: minimize.trim() || undefined,
    };
  },
  Run: () => ({}),
  Simulate: ({ precision, events, seed, until, followed }) => ({
    response_times: followed ? [followed] : [],
    precision: share(precision, "The precision"),
    events: number(events, "The number of events"),
    seed: number(seed, "The seed"),
    time: times(until),
  }),
  Validate: ({ budget, tolerance }) => ({
    budget: number(budget, "The budget"),
    tolerance: share(tolerance, "The tolerance"),
  }),
  Sweep(own) {
    if (!own.vary) throw new Error("Nothing can vary yet. Give the model a parameter.");
    return {
      vary: { [own.vary]: values(own) },
      methods: own.methods.length ? own.methods : ["auto"],
      measures: own.measures.split(/[\s,]+(?![^[]*\])/).filter(Boolean),
    };
  },
};

/** The variables of a search, each with its ends. A decimal point in an end makes it real. */
function rangeFields(ranges, changed) {
  const known = variables();
  const names = [...known.keys()].filter((name) => !name.startsWith("mix["));
  const around = (name) => {
    const value = known.get(name) || 1;
    const real = (number) => String(+number.toPrecision(2)).replace(/^\d+$/, "$&.0");
    const [from, to] = Number.isInteger(value) ? ["1", String(Math.max(4 * value, 20))] : [value / 4, 4 * value].map(real);
    return { name, from, to };
  };
  ranges.splice(0, Infinity, ...ranges.filter(({ name }) => names.includes(name)));
  if (!ranges.length && names.length) ranges.push(around(names.find((name) => Number.isInteger(known.get(name))) ?? names[0]));
  const unused = names.filter((name) => !ranges.some((range) => range.name === name));
  const one = (range, n) => {
    const end = (key) => field(`${key} of ${range.name}`, range[key], () => {}, { oninput: ({ target }) => (range[key] = target.value), class: "tiny" });
    return html(
      "span",
      { class: "range", "data-key": `range ${n}` },
      n ? "and" : "Vary",
      choice(n ? `Variable ${n + 1}` : "Variable", range.name, [range.name, ...unused], (name) => ((ranges[n] = around(name)), changed())),
      end("from"),
      "to",
      end("to"),
      n > 0 && iconButton("close", `Do not vary ${range.name}`, () => (ranges.splice(n, 1), changed())),
    );
  };
  return [ranges.map(one), unused.length > 0 && iconButton("add", "Vary another", () => (ranges.push(around(unused[0])), changed()))];
}

/** The fields of a kind of run. `changed` shows them again. */
export function optionFields(kind, changed) {
  const own = settings[kind];
  const labelled = (text, control, unit) => html("label", { "data-key": text }, text, control, unit);
  const box = (text, name, { unit, ...more } = {}) => {
    const oninput = ({ target }) => (own[name] = target.value);
    return labelled(
      text,
      field(text, own[name], () => {}, { oninput, class: "short", ...more }),
      unit,
    );
  };
  const tick = (text, checked, set) =>
    html(
      "label",
      { "data-key": text },
      html("input", {
        type: "checkbox",
        checked,
        onchange: ({ target }) => (set(target.checked), changed()),
      }),
      text,
    );
  const until = () =>
    box("Up to time", "until", {
      placeholder: "long run",
      title: "Transient curves from the initial state to this time",
    });
  const methods = ["auto", ...state.catalog.methods];
  if (kind === "Solve") {
    return [
      labelled(
        "Method",
        choice("Method", own.method, methods, (name) => (own.method = name)),
      ),
      until(),
      tick("Queue-length distributions", own.distributions, (on) => (own.distributions = on)),
      tick("Sensitivity", own.sensitivity, (on) => (own.sensitivity = on)),
      tick("Only exact", own.exact, (on) => (own.exact = on)),
    ];
  }
  if (kind === "Run") return [];
  if (kind === "Optimize") {
    const wide = (placeholder, title) => ({ class: "formula", placeholder, title });
    return [
      rangeFields(own.ranges, changed),
      box("Require", "require", wide("Q.waiting_time <= 2", "Comparisons of measures; join several with “and”")),
      box("Minimise", "minimize", wide(own.ranges.length > 1 ? "a cost" : (own.ranges[0]?.name ?? ""), "Such as 5 * servers + room")),
    ];
  }
  if (kind === "Simulate") {
    const queues = state.drawing.nodes.filter(({ glyph }) => ["station", "delay", "queue"].includes(glyph)).map(({ name }) => name);
    const precision = box("Precision", "precision", {
      unit: "%",
      title: "Run until the intervals of lengths and throughputs are this narrow, but for those that are nearly 0",
    });
    return [
      precision,
      box("Events", "events", { placeholder: "auto", title: "The most events" }),
      box("Seed", "seed", { placeholder: "random" }),
      until(),
      queues.length > 0 &&
        labelled(
          "Response time of",
          choice("Response time of", own.followed, [["", "none"], "System", ...queues], (name) => (own.followed = name)),
        ),
    ];
  }
  if (kind === "Validate") {
    return [
      box("Budget", "budget", { unit: "s" }),
      box("Tolerance", "tolerance", { unit: "%", placeholder: "none" }),
    ];
  }
  const names = [...variables().keys()];
  if (!names.includes(own.vary)) names.length ? vary(names[0]) : (own.vary = "");
  const toggle = (name) => (on) =>
    (own.methods = on ? [...own.methods, name] : own.methods.filter((each) => each !== name));
  const summary = html(
    "summary",
    { "aria-label": "Methods", title: "Methods to show side by side" },
    own.methods.join(", ") || "auto",
  );
  return [
    labelled(
      "Vary",
      choice("Vary", own.vary, names, (name) => (vary(name), changed())),
    ),
    box("from", "from", { class: "tiny" }),
    box("to", "to", { class: "tiny" }),
    box("step", "step", { class: "tiny" }),
    html(
      "details",
      { class: "menu" },
      summary,
      html(
        "div",
        {},
        [...methods, "simulate"].map((name) => tick(name, own.methods.includes(name), toggle(name))),
      ),
    ),
    field("Measures", own.measures, () => {}, {
      oninput: ({ target }) => (own.measures = target.value),
      class: "measures",
      placeholder: "all measures",
      title: "Such as Cpu.length, throughput",
    }),
  ];
}

document.addEventListener("pointerdown", ({ target }) => {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(target);
});
