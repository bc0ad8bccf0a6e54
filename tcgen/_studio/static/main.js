// The page's entry: the buttons and the keys that work everywhere.

import { call } from "./shared/api.js";
import { canvas } from "./canvas/canvas.js";
import { byId, complain } from "./shared/dom.js";
import * as editor from "./text/editor.js";
import { begin, chooseExample, chooseFile, followDisk, newModel, save, saveAs } from "./files.js";
import { arrange, showHelp } from "./canvas/keys.js";
import { fillPalette } from "./canvas/palette.js";
import { run } from "./runs/runs.js";
import "./splitters.js";
import { state, watch } from "./shared/state.js";
import { redo, undo } from "./text/sync.js";

const guarded = (action) => async () => {
  try {
    await action();
  } catch (error) {
    complain(error);
  }
};

const BUTTONS = {
  new: newModel,
  open: chooseFile,
  examples: chooseExample,
  save,
  "save-as": saveAs,
  undo,
  redo,
  help: showHelp,
  arrange,
};
const focusTab = (list) => () => byId(list).querySelector("[tabindex='0']").focus();
const PANES = {
  Digit1: () => canvas.focus(),
  Digit2: editor.focus,
  Digit3: focusTab("form-tabs"),
  Digit4: focusTab("run-tabs"),
};

function actionOf({ key, code, target, ctrlKey, metaKey, altKey, shiftKey }) {
  // The text, and a field that is being typed in, have their own undo.
  const isTyping =
    target.closest(".cm-editor") || (target.matches("input") && target.value !== target.defaultValue);
  if (altKey) return !ctrlKey && PANES[code];
  if (!ctrlKey && !metaKey) {
    if (key === "Escape" && target.closest("#inspector")) return PANES.Digit1;
    return key === "?" && !target.closest(".cm-editor, input, select") && showHelp;
  }
  const history = isTyping ? {} : { z: shiftKey ? redo : undo, y: redo };
  return { s: shiftKey ? saveAs : save, o: chooseFile, enter: run, ...history }[key.toLowerCase()];
}

addEventListener("keydown", (event) => {
  const action = !document.querySelector("dialog[open]") && actionOf(event);
  if (!action) return;
  event.preventDefault();
  guarded(action)();
});
addEventListener("focus", () => followDisk().catch(() => {}));
for (const [id, action] of Object.entries(BUTTONS)) byId(id).onclick = guarded(action);

watch(["text"], () => {
  byId("undo").disabled = !editor.canUndo();
  byId("redo").disabled = !editor.canRedo();
});

await guarded(async () => {
  const start = await call("start");
  state.catalog = start.catalog;
  fillPalette();
  await begin(start);
})();
document.body.classList.add("ready");
