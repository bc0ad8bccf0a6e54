// Opening and saving, and the gallery of examples.

import { call, job } from "./shared/api.js";
import { fit } from "./canvas/canvas.js";
import { button, byId, dialog, field, html, toast } from "./shared/dom.js";
import { areKept, draftOf, drafts, dropDraft, lastSession, useFolder } from "./text/drafts.js";
import * as editor from "./text/editor.js";
import { forgetRuns } from "./runs/runs.js";
import { picture } from "./canvas/scene.js";
import { change, isDirty, isNetwork, state, stemOf, watch } from "./shared/state.js";
import { edit, redraw, restart, settled } from "./text/sync.js";

// These have no `.qn` form, and are edited as text.
const AS_TEXT = /\.(qn|lqnx?|lqxo|xlqn|spex|in|srvn|sm|pm|nm|prism)$/i;

const question = (title, text, answers) =>
  dialog(title, (close) => [
    html("p", {}, text),
    html(
      "div",
      { class: "answers" },
      answers.map((answer, n) => button(answer, () => close(answer), { class: n ? "outlined" : "primary" })),
    ),
  ]);

async function mayLeave() {
  await settled();
  return (
    areKept() ||
    (await question("Unsaved edits", "The browser has no room to keep them.", ["Stay", "Discard them"])) ===
      "Discard them"
  );
}

async function show({
  name,
  text,
  savedText = text,
  version = null,
  parameters = {},
  properties = "",
  history,
}) {
  Object.assign(state, { name, text, savedText, version, parameters, properties });
  editor.load(text, history);
  change({ name });
  document.body.classList.toggle("as-text", !isNetwork());
  forgetRuns();
  const drawn = restart();
  fit();
  await drawn;
}

/** A name like this one that no file and no draft has. */
async function unusedName(name) {
  const taken = new Set(
    [...(await call("files")).models, ...drafts().map((draft) => draft.name)].map((each) =>
      each.toLowerCase(),
    ),
  );
  for (let number = 1; ; number++) {
    const numbered = number > 1 ? `${stemOf(name)}${number}${name.slice(stemOf(name).length)}` : name;
    if (!taken.has(numbered.toLowerCase())) return numbered;
  }
}

async function showConverted(file, evenProgram = false) {
  if (AS_TEXT.test(file.name)) return show(file);
  // A drawing has no place for the commands of a SnapL program.
  if (!evenProgram && /\.snap$/i.test(file.name) && /\bBEGIN\b/i.test(file.text)) {
    await show(file);
    return toast("This is a program: the tab Run carries out its commands.", {
      action: { text: "Convert it to a drawing", run: async () => (await mayLeave()) && showConverted(file, true) },
    });
  }
  toast(`Converting ${file.name}…`);
  try {
    const { text } = await job({
      kind: "convert",
      name: file.name,
      text: file.text,
      parameters: file.parameters,
    }).done;
    await show({ name: await unusedName(`${stemOf(file.name)}.qn`), text });
    const original = { text: "Open the original, to run it", run: async () => (await mayLeave()) && show(file) };
    toast(`Converted from ${file.name}, which stays as it is.`, { action: original });
  } catch (error) {
    await show(file);
    toast(`It is opened as text. ${error.message}`, { bad: true });
  }
}

async function openFile(name, parameters = {}) {
  const draft = draftOf(name);
  if (draft) {
    await show(Object.keys(parameters).length ? { ...draft, parameters } : draft);
    return toast(`Your unsaved edits of ${name} are back.`, {
      action: { text: "Discard them", run: revert },
    });
  }
  const exists = (await call("version", { name })).version !== null;
  return exists || !name.toLowerCase().endsWith(".qn")
    ? showConverted({ ...(await call("open", { name })), parameters })
    : show({ name, text: "" });
}

/** Take the text from the file. It is one step of the history, so undo brings the edits back. */
async function revert() {
  const { version } = await call("version", { name: state.name });
  const file =
    version === null
      ? { text: state.version === null ? state.savedText : "", version }
      : await call("open", { name: state.name });
  Object.assign(state, { savedText: file.text, version: file.version });
  editor.rewrite(file.text);
  change({ savedText: file.text });
  await redraw();
}

/** Follow a file that another program has changed, unless that would lose an edit. */
export async function followDisk() {
  if (state.version === null || isDirty() || saving) return;
  const { name, version: known } = state;
  const { version } = await call("version", { name });
  if (version === null || version === known || state.name !== name || state.version !== known || isDirty())
    return;
  await revert();
  toast(`${name} has changed on disk, and was read again.`);
}

export async function begin({ key, model, parameters }) {
  useFolder(key);
  const session = lastSession();
  if (session) {
    await show(session);
    for (const pending of session.pending) edit(...pending);
    return session.pending.length || followDisk();
  }
  const name = model ?? drafts()[0]?.name;
  await show({ name: await unusedName("untitled.qn"), text: "" });
  if (name) await openFile(name, parameters);
}

export async function newModel() {
  if (await mayLeave()) await show({ name: await unusedName("untitled.qn"), text: "" });
}

export async function chooseFile() {
  const { models } = await call("files");
  const unsaved = drafts().map((draft) => draft.name);
  const names = [...new Set([...unsaved, ...models])];
  const name = await dialog("Open a model", (close) => {
    const entry = (each) =>
      button(
        [html("span", {}, each), unsaved.includes(each) && html("em", {}, "unsaved edits")],
        () => close(each),
        { "data-icon": "description" },
      );
    const list = html(
      "div",
      { class: "list" },
      names.length ? names.map(entry) : html("p", { class: "quiet" }, "This folder has no models yet."),
    );
    const matching = (text) => names.filter((each) => each.toLowerCase().includes(text.toLowerCase()));
    const oninput = ({ target }) => list.replaceChildren(...matching(target.value).map(entry));
    const onkeydown = (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      const { value } = event.target;
      close(names.includes(value) ? value : (matching(value)[0] ?? value));
    };
    return [field("Find a file", "", () => {}, { placeholder: "Find a file", oninput, onkeydown }), list];
  });
  if (name && (await mayLeave())) await openFile(name);
}

export async function chooseExample() {
  const { examples } = await call("examples");
  examples.sort((a, b) => Boolean(b.drawing) - Boolean(a.drawing));
  const card = (close) => (example) => {
    const ending = example.name.slice(stemOf(example.name).length);
    const look = html(
      "div",
      { class: "preview", "aria-hidden": "true" },
      example.drawing ? picture(example.drawing) : ending,
    );
    return button([look, html("b", {}, example.name), html("span", {}, example.summary)], () =>
      close(example),
    );
  };
  const example = await dialog(
    "Examples",
    (close) => html("div", { class: "gallery" }, examples.map(card(close))),
    "wide",
  );
  if (example && (await mayLeave()))
    await showConverted({ name: await unusedName(example.name), text: example.text });
}

async function askName() {
  const ending = state.name.slice(stemOf(state.name).length);
  const name = await dialog("Save as", (close) => {
    const input = field("File name", state.name, () => {});
    const onsubmit = (event) => (event.preventDefault(), close(input.value.trim()));
    input.setSelectionRange(0, stemOf(state.name).length);
    return html(
      "form",
      { onsubmit },
      input,
      html("div", { class: "answers" }, html("button", { class: "primary" }, "Save")),
    );
  });
  return name && (name.toLowerCase().endsWith(ending.toLowerCase()) ? name : name + ending);
}

let saving = false;

async function write(name, version) {
  const { text, name: before } = state;
  try {
    saving = true;
    const saved = await call("save", { name, text, version });
    if (state.name !== before) return;
    if (saved.name !== before) dropDraft(before);
    change({ ...saved, savedText: text });
    if (saved.name !== before) redraw();
    toast(`Saved ${saved.name}.`);
  } catch (error) {
    if (!("conflict" in error)) throw error;
    const isOurs = name === state.name && version !== null;
    const why = isOurs
      ? `Another program has changed ${name} since it was opened here.`
      : `${name} exists already.`;
    const answers = ["Save under another name", "Overwrite", ...(isOurs ? ["Read the file again"] : [])];
    const answer = await question(
      isOurs ? "The file has changed on disk" : "Replace the file?",
      why,
      answers,
    );
    if (answer === answers[0]) await saveAs();
    if (answer === answers[1]) await write(name, error.conflict);
    if (answer && answer === answers[2]) await revert();
  } finally {
    saving = false;
  }
}

export async function saveAs() {
  await settled();
  const name = await askName();
  if (name) await write(name, name === state.name ? state.version : null);
}

export async function save() {
  await settled();
  if (saving) return;
  return state.version === null ? saveAs() : write(state.name, state.version);
}

watch(["name", "text", "savedText", "parameters", "properties"], () => {
  const settings = [
    ...Object.entries(state.parameters).map((pair) => pair.join(" = ")),
    state.properties,
  ].filter(Boolean);
  byId("file-settings").textContent = settings.length ? `with ${settings.join(", ")}` : "";
  byId("file-name").textContent = state.name;
  byId("file-state").textContent = isDirty() ? "edited" : state.version === null ? "not saved" : "saved";
  byId("file-state").className = isDirty() ? "edited" : "";
  document.title = `${isDirty() ? "• " : ""}${state.name} – tcgen studio`;
});
