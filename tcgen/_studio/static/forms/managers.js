// The managers of classes and populations, and of parameters and measures.

import { button, choice, colourOf, field, html, iconButton } from "../shared/dom.js";
import { nodeChoice } from "./routes.js";
import { change, isNetwork, state } from "../shared/state.js";
import { edit } from "../text/sync.js";

const MOST_CLASSES = 50;

/** The first of Stem, Stem2, ... that names nothing. */
function unused(stem) {
  const { classes, parameters, measures, nodes } = state.drawing;
  const taken = new Set(
    [...classes, ...[...parameters, ...measures, ...nodes].map((each) => each.name)].map((name) =>
      name.toLowerCase(),
    ),
  );
  for (let number = 1; ; number++) {
    const name = number > 1 ? stem + number : stem;
    if (!taken.has(name.toLowerCase())) return name;
  }
}

/** Make an edit that adds a row, and put the cursor into the row's field. */
async function addThenType(label, ...change) {
  if (await edit(...change))
    [...document.querySelectorAll("#form input")].find((input) => input.ariaLabel === label)?.select();
}

export const jobsLabel = (node, jobClass) => `Jobs ${jobClass ? `of ${jobClass} ` : ""}at ${node}`;

export function jobsField(node, jobClass) {
  const start = state.drawing.starts.find((each) => each.node === node && each.class === jobClass);
  return field(
    jobsLabel(node, jobClass),
    start?.text,
    (value) => edit("populate", { node, job_class: jobClass, value }),
    { placeholder: "0" },
  );
}

function workload(jobClass) {
  const { starts, nodes } = state.drawing;
  const line = (key, text, input, remove) =>
    html(
      "div",
      { class: "route", "data-key": key },
      html("span", { class: "end wide" }, text),
      input,
      iconButton("close", `Remove: ${key}`, remove),
    );
  const closed = starts
    .filter((start) => start.class === jobClass)
    .map(({ node }) =>
      line(jobsLabel(node, jobClass), `jobs that start at ${node}`, jobsField(node, jobClass), () =>
        edit("populate", { node, job_class: jobClass, value: "" }),
      ),
    );
  const arrivalLabel = (node) => `Arrivals ${jobClass ? `of ${jobClass} ` : ""}at ${node}`;
  const declared = [...new Map(nodes.map((node) => [node.declared, node])).values()];
  const open = declared.flatMap((node) =>
    node.settings
      .filter((each) => each.attribute === "lambda" && each.index === jobClass)
      .map(({ text }) => {
        const set = (value) => edit("assign", { node: node.name, name: "lambda", index: jobClass, value });
        return line(
          arrivalLabel(node.name),
          `arrival rate at ${node.declared}`,
          field(arrivalLabel(node.name), text, set),
          () => set(""),
        );
      }),
  );
  const populate = (node) =>
    addThenType(jobsLabel(node, jobClass), "populate", { node, job_class: jobClass, value: "1" });
  const feed = (node) =>
    addThenType(arrivalLabel(node), "assign", { node, name: "lambda", index: jobClass, value: "0.1" });
  const hasArrivals = (node) =>
    state.catalog.types
      .find((type) => type.name.toLowerCase() === node.type.toLowerCase())
      ?.attributes.some((each) => each.name === "lambda");
  const adders = [
    nodeChoice(`Start jobs ${jobClass ? `of ${jobClass} ` : ""}at`, "", populate, [["", "start jobs at…"]]),
    choice(
      `Let jobs ${jobClass ? `of ${jobClass} ` : ""}arrive at`,
      "",
      [["", "let jobs arrive at…"], ...declared.filter(hasArrivals).map((node) => node.name)],
      feed,
    ),
  ];
  return {
    rows: [closed, open, html("div", { class: "route", "data-key": "add" }, adders)],
    kind: [closed.length && "closed", open.length && "open"].filter(Boolean).join(" and "),
    any: closed.length + open.length > 0,
  };
}

export function classManager() {
  const { classes } = state.drawing;
  const card = (name, number) => {
    const { rows, kind } = workload(name);
    const lit = state.jobClass === name;
    const heading = html(
      "div",
      { class: "heading" },
      button("", () => change({ jobClass: lit ? "" : name }), {
        class: "swatch",
        "aria-pressed": String(lit),
        "aria-label": `Light up the path of ${name}`,
        title: "Light up its path",
      }),
      field(
        `Name of the class ${name}`,
        name,
        (text) => edit("relabel", { kind: "class", old: name, name: text }),
        { class: "title", "data-key": "name" },
      ),
      html("span", { class: "quiet" }, kind),
      iconButton("delete", `Delete the class ${name}`, () => edit("remove_class", { name })),
    );
    return html("div", { class: "card", style: `--class:${colourOf(number)}` }, heading, rows);
  };
  const general = workload("");
  const add = () =>
    addThenType(`Name of the class ${unused("Class")}`, "add_class", { name: unused("Class") });
  return [
    (!classes.length || general.any) &&
      html(
        "div",
        { class: "card", "data-key": "all" },
        html(
          "div",
          { class: "heading" },
          html("b", {}, classes.length ? "Without a class" : "All jobs"),
          html("span", { class: "quiet" }, general.kind),
        ),
        general.rows,
      ),
    classes.slice(0, MOST_CLASSES).map(card),
    classes.length > MOST_CLASSES && html("p", { class: "quiet" }, "The text has the other classes."),
    button("Add a class", add, { "data-icon": "add", class: "outlined" }),
  ];
}

function definitions(kind, list, first) {
  const line = ({ name, text, value }) =>
    html(
      "div",
      { class: "route" },
      field(`Name of the ${kind} ${name}`, name, (to) => edit("relabel", { kind, old: name, name: to }), {
        class: "named",
        "data-key": "name",
      }),
      "=",
      field(`Value of ${name}`, text, (to) => edit("define", { kind, name, value: to }), {
        "data-key": "value",
      }),
      value != null &&
        Number(text) !== value &&
        html("span", { class: "quiet" }, String(+Number(value).toPrecision(6))),
      iconButton("close", `Delete the ${kind} ${name}`, () => edit("undefine", { kind, name })),
    );
  const add = () =>
    addThenType(`Name of the ${kind} ${unused(first.name)}`, "define", {
      kind,
      name: unused(first.name),
      value: first.value,
      new: true,
    });
  return html(
    "div",
    { "data-key": kind },
    list.map(line),
    button(`Add a ${kind}`, add, { "data-icon": "add", class: "outlined" }),
  );
}

/** Values that apply to runs without being written into the text, as `--set` gives them. */
function overrides(names) {
  const set = (name) => (text) => {
    const parameters = { ...state.parameters, [name]: text.trim() };
    if (!parameters[name]) delete parameters[name];
    change({ parameters });
  };
  const line = (name) =>
    html(
      "div",
      { class: "route", "data-key": name },
      html("span", { class: "end" }, name),
      "=",
      field(`Set ${name}`, state.parameters[name], set(name), {
        placeholder: state.checked.parameters?.[name],
      }),
    );
  const another = (text, input) => {
    const [name, value] = text.split("=");
    if (!value?.trim()) return false;
    input.value = "";
    return set(name.trim())(value);
  };
  return [
    html("h3", {}, "Set for runs only"),
    names.map(line),
    !isNetwork() &&
      html(
        "div",
        { class: "route" },
        field("Set another parameter", "", another, { placeholder: "NAME = VALUE" }),
      ),
  ];
}

export function parameterManager(propertyFiles) {
  const given = Object.keys(state.parameters);
  const properties = propertyFiles.length > 0 && [
    html("h3", {}, "Property file"),
    html(
      "div",
      { class: "route" },
      choice("Property file", state.properties, [["", "none"], ...propertyFiles], (name) =>
        change({ properties: name }),
      ),
    ),
  ];
  if (!isNetwork())
    return [
      overrides([...new Set([...Object.keys(state.checked.parameters ?? {}), ...given])].slice(0, 200)),
      properties,
    ];
  const queue = state.drawing.nodes.find(
    (node) => /^\w+$/.test(node.name) && ["station", "queue"].includes(node.glyph),
  );
  return [
    definitions("parameter", state.drawing.parameters, { name: "N", value: "1" }),
    given.length > 0 && overrides(given),
    html("h3", {}, "Measures", html("span", { class: "quiet" }, "a mean, or the probability of a condition")),
    definitions("measure", state.drawing.measures, {
      name: "Crowded",
      value: queue ? `${queue.name}.Length >= 2` : "0",
    }),
    properties,
  ];
}
