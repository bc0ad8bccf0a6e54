// Keeping the canvas and the text in step: edits go to the text, and the text is drawn and checked.

import { call, job } from "../shared/api.js";
import { complain } from "../shared/dom.js";
import * as editor from "./editor.js";
import { NOTHING, change, isNetwork, order, signature, state, watch } from "../shared/state.js";

const TYPING_PAUSE = 180;
// A check of an outdated text may run this long before its process is given up.
const PATIENCE = 1500;

let queue = Promise.resolve();
let drawn = Promise.resolve();
let timer;

/** Run after all earlier edits, so that each works on the text that the one before has made. */
export function inTurn(work) {
  const result = queue.then(work);
  queue = result.catch(() => {});
  return result;
}

/** Wait for all edits, also for one that is still being typed into a form. */
export function settled() {
  const typing = document.activeElement;
  if (typing?.matches("input") && typing.value !== typing.defaultValue) {
    typing.blur();
    typing.focus();
  }
  return inTurn(() => {});
}

/** Ask for an edit, and tell whether it was made. */
export function edit(name, values = {}) {
  change({ pending: [...state.pending, [name, values]] });
  return inTurn(async () => {
    let answer, text;
    try {
      if (!isNetwork()) throw new Error("This kind of model is edited as text.");
      while (text !== state.text) {
        text = state.text;
        answer = await call("edit", { ...subject(), edit: name, arguments: values });
      }
    } catch (error) {
      complain(error.line ? new Error(`Mend line ${error.line} of the text first: ${error.message}`) : error);
      change({ pending: state.pending.slice(1) });
      await redraw();
      return false;
    }
    state.pending = state.pending.slice(1);
    editor.rewrite(answer.text);
    clearTimeout(timer);
    if (answer.selected) Object.assign(state, { selection: answer.selected, edge: null });
    change({ pending: state.pending });
    // While a later move is on its way, this drawing would put its node back for a moment.
    if (!state.pending.some(([later]) => later === "move")) show(answer.drawing);
    check();
    return true;
  });
}

export const undo = () => inTurn(() => editor.undo() && redraw());
export const redo = () => inTurn(() => editor.redo() && redraw());

const subject = () => ({ name: state.name, text: state.text, parameters: state.parameters });

function show(drawing) {
  const names = new Set(drawing.nodes.map((node) => node.name));
  const { edge } = state;
  change({
    drawing,
    outdated: false,
    selection: state.selection.filter((name) => names.has(name)),
    edge: drawing.edges.some(({ source, target }) => source === edge?.[0] && target === edge[1])
      ? edge
      : null,
    jobClass: drawing.classes.includes(state.jobClass) ? state.jobClass : "",
  });
}

export async function redraw() {
  clearTimeout(timer);
  const { name, text } = state;
  const current = () => state.text === text && state.name === name;
  // The server draws one text at a time, so that typing in a large model piles up no work.
  const turn = (drawn = drawn
    .catch(() => {})
    .then(() => current() && isNetwork() && call("draw", subject())));
  try {
    const drawing = await turn;
    if (drawing && current()) show(drawing);
  } catch (error) {
    if (!current()) return;
    if (error.line || error.gone) {
      checkedSignature = null;
      return change({ problem: error, outdated: true });
    }
    show({ ...NOTHING, refusal: error.message });
  }
  if (current()) check();
}

let checking = null;
let checkedSignature = null;

/** Find the first error of the text. One check runs at a time, and only the latest text is waited for. */
async function check() {
  if (checking) {
    const running = checking;
    const giveUp = () => checking === running && running.signature !== signature() && running.job.cancel();
    return void setTimeout(giveUp, PATIENCE);
  }
  const wanted = signature();
  if (wanted === checkedSignature || (isNetwork() && state.outdated)) return;
  checking = { signature: wanted };
  const ask = async (kind) => {
    checking.job = job(order(kind));
    const answer = await checking.job.done;
    if (!answer || wanted !== signature()) throw new Error("superseded");
    return answer;
  };
  try {
    if (
      isNetwork() &&
      !state.drawing.nodes.length &&
      !state.drawing.refusal &&
      !/^\s*[^\s#(]/m.test(state.text)
    ) {
      change({ checked: {}, translated: null, problem: null });
    } else {
      const checked = await ask("check");
      change({ checked, problem: null, translated: null });
      if (!isNetwork()) show({ ...NOTHING, ...checked.drawing });
      // A model in another language may have no transition classes, and still be solved.
      const translated = await ask("translate").catch((error) => {
        if (isNetwork() || wanted !== signature()) throw error;
        return { refusal: error.message };
      });
      change({ translated });
    }
    checkedSignature = wanted;
  } catch (error) {
    checkedSignature = wanted === signature() && error.message !== "superseded" ? wanted : null;
    if (checkedSignature) change({ problem: error, translated: null });
  }
  checking = null;
  check();
}

/** Forget all that was derived from another text. */
export function restart() {
  checkedSignature = null;
  change({ drawing: NOTHING, outdated: false, checked: {}, translated: null, problem: null });
  change({ selection: [], edge: null, jobClass: "", loads: null });
  return redraw();
}

watch(["text", "parameters", "properties"], () => {
  clearTimeout(timer);
  timer = setTimeout(redraw, TYPING_PAUSE);
});
