// Unsaved edits are kept in the browser: those of this tab for a reload, and those of each file for later.

import * as editor from "./editor.js";
import { isDirty, state, watch } from "../shared/state.js";

let prefix = null;
let isKept = true;

function read(storage, key) {
  try {
    return JSON.parse(storage.getItem(prefix + key));
  } catch {
    return null;
  }
}

function write(storage, key, value) {
  try {
    if (value) storage.setItem(prefix + key, JSON.stringify(value));
    else storage.removeItem(prefix + key);
    return true;
  } catch {
    return false;
  }
}

/** `folder` tells this studio's drafts from those of one that was started elsewhere. */
export const useFolder = (folder) => (prefix = `tcgen ${folder} `);

/** What this tab had before it was reloaded, unless it belonged to an earlier start of the studio. */
export function lastSession() {
  const found = read(sessionStorage, "session");
  return found?.address === document.baseURI ? { ...found, history: read(sessionStorage, "history") } : null;
}

export const draftOf = (name) => read(localStorage, `draft ${name}`);

export const dropDraft = (name) => write(localStorage, `draft ${name}`, null);

/** The latest first. */
export function drafts() {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(`${prefix}draft `));
  return keys
    .map((key) => read(localStorage, key.slice(prefix.length)))
    .filter(Boolean)
    .sort((a, b) => b.time - a.time);
}

/** Whether the edits are safe when another file is opened. */
export const areKept = () => isKept || !isDirty();

// The text of the draft that this tab has written. Another tab may have a draft of the same file.
let written = null;

// The text with which the page began to unload. A request that the unloading cuts off must stay pending.
let leavingWith = null;

function keep() {
  const { name, text, savedText, version, parameters, properties, pending } = state;
  if (!prefix || !name || text === leavingWith) return;
  const draft = { name, text, savedText, version, parameters, properties, time: Date.now() };
  isKept = write(sessionStorage, "session", { ...draft, pending, address: document.baseURI });
  if (isDirty()) {
    isKept = write(localStorage, `draft ${name}`, draft) && isKept;
    written = text;
  } else if ([written, text].includes(draftOf(name)?.text)) {
    dropDraft(name);
  }
}

watch(["text", "savedText", "pending", "parameters", "properties"], keep);

addEventListener("beforeunload", (event) => {
  document.activeElement?.blur();
  if (!areKept()) event.preventDefault();
  leavingWith = state.text;
});
addEventListener("pagehide", () => write(sessionStorage, "history", editor.snapshot()));
for (const sign of ["pointerdown", "keydown"]) addEventListener(sign, () => (leavingWith = null), true);
