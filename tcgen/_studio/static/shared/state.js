// All that the parts of the page share. The text is the model; `drawing` and `checked` are derived from it.

export const NOTHING = { nodes: [], edges: [], classes: [], parameters: [], measures: [], starts: [] };

export const state = {
  catalog: null,
  name: "",
  text: "",
  // The text as it was opened or last saved, and the version of the file; null if there is no file.
  savedText: "",
  version: null,
  // Values that override the text's parameters, and a PRISM property file.
  parameters: {},
  properties: "",
  drawing: NOTHING,
  // Whether the drawing is of an earlier text, because this one cannot be drawn.
  outdated: false,
  checked: {},
  translated: null,
  problem: null,
  selection: [],
  edge: null,
  jobClass: "",
  loads: null,
  // Edits that the server has not yet answered.
  pending: [],
};

const listeners = [];

/** Call `listener` after each change to one of these fields. */
export const watch = (fields, listener) => listeners.push({ fields, listener });

export function change(values) {
  Object.assign(state, values);
  for (const { fields, listener } of listeners) {
    if (fields.some((name) => name in values)) listener(values);
  }
}

export const isNetwork = () => state.name.toLowerCase().endsWith(".qn");

export const isDirty = () => state.text !== state.savedText;

export const nodeNamed = (name) => state.drawing.nodes.find((node) => node.name === name);

export const select = (selection, edge = null) => change({ selection, edge });

/** What results depend on: all but the positions. */
export function signature() {
  const text = state.text.replace(/^# positions: [^*\n]*$\n?/gm, "").trimEnd();
  return JSON.stringify([state.name, text, state.parameters, state.properties]);
}

export function order(kind, options = {}) {
  const { name, text, parameters, properties } = state;
  return { kind, name, text, parameters, properties, options };
}

export const stemOf = (name) => name.replace(/\.[^./]*$/, "");

/** A name for a file that is made from the model. */
export const exportName = (ending) => stemOf(state.name).split("/").at(-1) + ending;
