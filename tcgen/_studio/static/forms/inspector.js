// The forms beside the canvas.

import { call } from "../shared/api.js";
import { attributeRows, row } from "./attributes.js";
import { byId, choice, field, html, iconButton, tabs, update } from "../shared/dom.js";
import { classManager, jobsField, parameterManager } from "./managers.js";
import { classRoutes, edgeForm, nodeRoutes } from "./routes.js";
import { isNetwork, nodeNamed, state, watch } from "../shared/state.js";
import { edit } from "../text/sync.js";

let tab = "Node";
let propertyFiles = [];

const quiet = (text) => html("p", { class: "quiet" }, text);

const deleteButton = (label) => iconButton("delete", label, () => edit("delete", { nodes: state.selection }));

function initialJobs(node) {
  const doc = "The jobs that are here at the start. In a closed network they are the population.";
  const { classes } = state.drawing;
  if (!classes.length) return row("initial jobs", doc, jobsField(node.name, ""));
  const each = classes
    .slice(0, 12)
    .map((name) => html("label", { "data-key": name }, name, jobsField(node.name, name)));
  return row("initial jobs", doc, each);
}

function nodeForm(node) {
  if (node.file !== undefined)
    return [
      html("div", { class: "heading" }, html("b", {}, node.name)),
      quiet(`It is declared in ${node.file}. Open that file to change it.`),
    ];
  const { types } = state.catalog;
  const type = types.find((each) => each.name.toLowerCase() === node.type.toLowerCase());
  const { usual, rest } = attributeRows(node, type ?? { attributes: [] });
  const heading = html(
    "div",
    { class: "heading" },
    field("Name", node.base, (name) => edit("rename", { node: node.name, name }), { class: "title" }),
    choice(
      "Type",
      type?.name ?? node.type,
      types.map(({ name }) => [name, state.catalog.palette.find((each) => each.type === name).label]),
      (to) => edit("retype", { node: node.name, type: to }),
      { title: type?.doc },
    ),
    deleteButton("Delete the node"),
  );
  return [
    heading,
    node.shared > 1 &&
      quiet(
        `This form changes all ${node.shared} nodes of ${node.submodel ? `${node.declared} in ${node.submodel}` : node.declared}.`,
      ),
    usual,
    ["station", "delay", "queue"].includes(node.glyph) && initialJobs(node),
    type?.routes && nodeRoutes(node),
    rest,
  ];
}

function chosen() {
  const { selection, edge, drawing } = state;
  if (edge) return edgeForm(edge);
  if (selection.length > 1) {
    const heading = html(
      "div",
      { class: "heading" },
      html("b", {}, `${selection.length} nodes`),
      deleteButton("Delete the nodes"),
    );
    return [heading, quiet("Drag to move them. Ctrl+C copies them, and Ctrl+D duplicates them.")];
  }
  const node = nodeNamed(selection[0]);
  if (node) return nodeForm(node);
  return html(
    "p",
    { class: "quiet empty" },
    drawing.nodes.length
      ? "Choose a node or an arrow to edit it."
      : "The attributes of the chosen node appear here.",
  );
}

const FORMS = {
  Node: chosen,
  Classes: classManager,
  Parameters: () => parameterManager(propertyFiles),
  Routes: classRoutes,
};

function show() {
  const names = isNetwork() ? Object.keys(FORMS) : ["Parameters"];
  const current = names.includes(tab) ? tab : names[0];
  tabs(byId("form-tabs"), names, current, open);
  update(byId("form"), html("div", { "data-key": current }, FORMS[current]()));
}

function open(name) {
  tab = name;
  show();
  if (name === "Parameters") findPropertyFiles();
}

async function findPropertyFiles() {
  propertyFiles = (await call("files").catch(() => null))?.properties ?? [];
  show();
}

export function focusForm() {
  open("Node");
  const first = byId("form").querySelector("input");
  (first ?? byId("form-tabs").querySelector("[tabindex='0']")).focus();
  first?.select();
}

watch(["drawing", "selection", "jobClass", "checked", "parameters"], (changes) => {
  if (
    "selection" in changes &&
    !("drawing" in changes) &&
    (state.selection.length || state.edge) &&
    tab !== "Routes"
  )
    tab = "Node";
  show();
});
watch(["name"], () => isNetwork() || findPropertyFiles());
