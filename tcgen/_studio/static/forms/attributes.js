// The fields of a node's attributes, made from its type's declarations.

import { choice, field, html, iconButton } from "../shared/dom.js";
import { pick } from "./picker.js";
import { change, state } from "../shared/state.js";
import { edit } from "../text/sync.js";

const USUAL = ["servers", "discipline", "lambda", "nu"];
const GLOSSES = { nu: "capacity", mu: "service rate", lambda: "arrival rate" };
const RATE = "rate";

// The attributes, as "node attribute", for which the user has asked to see a field for each class.
const byClass = new Set();

const reciprocal = (text) => {
  const inverse = 1 / Number(text);
  if (Number.isFinite(inverse) && inverse && String(inverse).length < 8) return String(inverse);
  return text.match(/^1 ?\/ ?([\w.]+)$/)?.[1] ?? (/^[\w.]+$/.test(text) ? `1 / ${text}` : `1 / (${text})`);
};

const called = (name, values) => {
  const given = Object.entries(values).filter(([, text]) => text.trim());
  return `${name}(${given.map(([key, text]) => `${key} = ${text}`).join(", ")})`;
};

/** The mean of a time, where its text tells it. */
function meanOf(setting) {
  if (!setting) return null;
  if (!setting.distribution) return reciprocal(setting.text);
  const { mean, rate } = setting.arguments;
  return mean ?? (setting.distribution === "exp" && rate ? reciprocal(rate) : null);
}

/** A rate, or a distribution with a field for each of its own attributes. A change of kind keeps the mean. */
function timing(spec, setting, label, commit, placeholder) {
  const { schedule } = state.catalog;
  const distributions = { timing: [...state.catalog.distributions, schedule], scheduled: [schedule] }[spec.kind] ?? state.catalog.distributions;
  const kind = distributions.find((each) => each.name === setting?.distribution?.toLowerCase());
  const bare = { timing: RATE, scheduled: "number" }[spec.kind] ?? "none";
  const choose = (name) => {
    const [mean, example] = [meanOf(setting), distributions.find((each) => each.name === name)?.example];
    if (!example) return commit(name === RATE ? reciprocal(mean ?? "1") : "");
    return commit(called(name, mean && "mean" in example ? { ...example, mean } : example));
  };
  const kinds = choice(
    `${label}: kind`,
    kind?.name ?? bare,
    [bare, ...distributions.map((each) => each.name)],
    choose,
    { class: "kind", title: kind?.doc },
  );
  if (!kind)
    return [kinds, (bare !== "none" || setting) && field(label, setting?.text, commit, { placeholder })];
  const given = (name) =>
    Object.entries(setting.arguments).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
  const other = { mean: RATE, rate: "mean" };
  const shown = kind.attributes.filter(({ name }) => given(name) || !given(other[name] ?? ""));
  const gather = (text, input) => {
    const inputs = [...input.closest(".value").querySelectorAll("input")];
    return commit(
      inputs.some((each) => each.value.trim())
        ? called(kind.name, Object.fromEntries(inputs.map((each) => [each.name, each.value])))
        : "",
    );
  };
  const argument = ({ name, names, doc }) =>
    html(
      "label",
      { "data-key": name, title: doc },
      name,
      field(`${label}: ${name}`, names.map(given).find(Boolean), gather, { name }),
    );
  return [kinds, shown.map(argument)];
}

function control(node, spec, index, setting) {
  const label = index ? `${spec.name}[${index}]` : spec.name;
  const commit = (value) => edit("assign", { node: node.name, name: spec.name, index, value });
  const placeholder = index ? "as above" : spec.default || (spec.required ? "" : "none");
  if (["timing", "duration", "scheduled"].includes(spec.kind)) {
    const fields = (now) => timing(spec, now, label, commit, placeholder);
    const open = () => pick({ node: node.name, spec, index, fields, commit });
    const drawn = spec.kind !== "scheduled" || setting?.distribution;
    return [fields(setting), drawn && iconButton("show_chart", `Draw or fit ${label}`, open, { class: "draw" })];
  }
  if (spec.kind === "node")
    return choice(
      label,
      setting?.text.replaceAll('"', "") ?? "",
      state.drawing.nodes.map((each) => each.name),
      commit,
    );
  if (spec.kind !== "word") return field(label, setting?.text, commit, { placeholder });
  const value =
    spec.choices.find((each) => each.toLowerCase() === setting?.text.toLowerCase()) ?? setting?.text;
  return choice(label, value ?? (index ? "" : spec.default), spec.choices, commit);
}

export const row = (name, doc, controls, { extra, look = "" } = {}) =>
  html(
    "div",
    { class: `row ${look}`, "data-key": name },
    html("span", { class: "key", title: doc }, name),
    html("div", { class: "value", title: doc }, controls),
    extra,
  );

function classesAt(node) {
  const priorities = Number(node.settings.find((each) => each.attribute === "priorities")?.text);
  return priorities <= 100
    ? Array.from({ length: priorities }, (_, n) => String(n + 1))
    : state.drawing.classes;
}

function rowsOf(node, spec) {
  const own = node.settings.filter((setting) => setting.attribute === spec.name);
  const at = (index) => own.find((setting) => setting.index === index);
  const key = `${node.name} ${spec.name}`;
  const classes = spec.index?.startsWith("class") ? classesAt(node) : [];
  const indices = new Set([
    ...(byClass.has(key) ? classes : []),
    ...own.map((setting) => setting.index).filter(Boolean),
  ]);
  const toggle = () => (byClass.delete(key) || byClass.add(key), change({ selection: state.selection }));
  const extra =
    classes.length > 0 &&
    iconButton("layers", `${spec.name} for each class`, toggle, { "aria-pressed": String(byClass.has(key)) });
  const special = (index) =>
    html(
      "div",
      { "data-key": `${spec.name} ${index}` },
      row(index, spec.doc, control(node, spec, index, at(index)), { look: "indexed" }),
    );
  const name = spec.kind === "timing" ? spec.names.at(-1) : (GLOSSES[spec.name] ?? spec.name);
  if (spec.index === "node") {
    const add = (index) => edit("assign", { node: node.name, name: spec.name, index, value: "1" });
    const adder = choice(
      `Add to ${spec.name}`,
      "",
      [["", "add a node…"], ...state.drawing.nodes.map((each) => each.name)],
      add,
    );
    return [row(name, spec.doc, adder), [...indices].map(special)];
  }
  return [row(name, spec.doc, control(node, spec, "", at("")), { extra }), [...indices].map(special)];
}

/** The attributes that most models use come first, and the rest on request. */
export function attributeRows(node, type) {
  const isSet = (spec) => node.settings.some((setting) => setting.attribute === spec.name);
  const isUsual = (spec) =>
    type.attributes.length < 8 || spec.required || USUAL.includes(spec.name) || isSet(spec);
  const rest = type.attributes.filter((spec) => !isUsual(spec));
  const stranger = ({ name, index, text }) =>
    row(
      name,
      "The type does not declare this. Empty the field to remove it.",
      field(name, text, (value) => edit("assign", { node: node.name, name, index, value })),
    );
  return {
    usual: [
      type.attributes.filter(isUsual).map((spec) => rowsOf(node, spec)),
      node.settings.filter((each) => !each.attribute).map(stranger),
    ],
    rest:
      rest.length > 0 &&
      html(
        "details",
        {},
        html("summary", {}, `${rest.length} more attributes`),
        rest.map((spec) => rowsOf(node, spec)),
      ),
  };
}
