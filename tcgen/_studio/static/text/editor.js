// The text, in CodeMirror. Its history is the only one, so undo covers the canvas and the forms too.

import * as cm from "../lib/codemirror/index.js";
import { byId, html } from "../shared/dom.js";
import { change, isNetwork, nodeNamed, select, state, watch } from "../shared/state.js";

const MOST_COLOURED = 400_000;
const NUMBER = String.raw`(?<number>(?<![\p{L}\p{N}_])\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)`;
const NAME = String.raw`(?:"[^"\n]*"|[\p{L}_][\p{L}\p{N}_]*)`;
const NETWORK = [
  String.raw`(?<positions># positions:[^\n]*)|(?<comment>\(\*[\s\S]*?(?:\*\)|$)|\/\*[\s\S]*?(?:\*\/|$)|(?:#|\/\/)[^\n]*)`,
  String.raw`(?<keyword>\b(?:param|classes|[Ii]nitiali[sz]e|measure|include|submodel|external|export|end|in|if|then|else|and|or|not)\b)`,
  String.raw`(?<node>${NAME}(?=(?:\[[^\]\n]{0,80}\])?[ \t]*:))|(?<type>(?<=:[ \t]{0,9})${NAME})|${NAME}|${NUMBER}`,
];
const OTHER = [String.raw`(?<comment>(?:#|\/\/)[^\n]*|<!--[\s\S]*?-->)|(?<type>"[^"\n]*")|${NUMBER}`];

function colours({ doc }) {
  const pattern = new RegExp((isNetwork() ? NETWORK : OTHER).join("|"), "gu");
  const marks = [];
  for (const found of doc.sliceString(0, MOST_COLOURED).matchAll(pattern)) {
    const kind = Object.keys(found.groups).find((name) => found.groups[name]);
    if (kind)
      marks.push(
        cm.Decoration.mark({ class: `qn-${kind}` }).range(found.index, found.index + found[0].length),
      );
  }
  return cm.Decoration.set(marks);
}

const setMarks = cm.StateEffect.define();
const marks = cm.StateField.define({
  create: () => cm.Decoration.none,
  update: (old, step) => step.effects.find((effect) => effect.is(setMarks))?.value ?? old.map(step.changes),
  provide: (field) => cm.EditorView.decorations.from(field),
});

let following = false;

function changed(step) {
  if (step.docChanged) return change({ text: step.state.doc.toString() });
  if (!step.transactions.some((each) => each.isUserEvent("select")) || state.outdated) return;
  const { number } = step.state.doc.lineAt(step.state.selection.main.head);
  const node = state.drawing.nodes.find(({ lines }) => lines?.[0] <= number && number <= lines[1]);
  // The editor takes no new marks while it is reporting a change.
  if (node && !state.selection.includes(node.name)) {
    queueMicrotask(() => {
      following = true;
      select([node.name]);
      following = false;
    });
  }
}

const extensions = [
  cm.Prec.highest(cm.keymap.of([{ key: "Mod-Enter", run: () => true }])),
  cm.basicSetup,
  cm.EditorView.lineWrapping,
  cm.EditorState.languageData.of(() => [{ closeBrackets: { brackets: [] }, commentTokens: { line: "#" } }]),
  cm.EditorView.decorations.compute(["doc"], colours),
  cm.EditorView.contentAttributes.of({ "aria-label": "The model's text" }),
  cm.EditorView.updateListener.of(changed),
  cm.placeholder("Draw the model, or type it here."),
  marks,
];
const FIELDS = { history: cm.historyField };
const view = new cm.EditorView({ parent: byId("editor"), extensions });

/** Start on another text, with the history that `snapshot` gave if there is one. */
export function load(text, saved) {
  const fits = saved?.doc === text;
  view.setState(
    fits
      ? cm.EditorState.fromJSON(saved, { extensions }, FIELDS)
      : cm.EditorState.create({ doc: text, extensions }),
  );
  change({ text: view.state.doc.toString() });
}

export const snapshot = () => view.state.toJSON(FIELDS);

/** Change the text as one step of the history. */
export function rewrite(text) {
  const old = state.text;
  const shorter = Math.min(old.length, text.length);
  let [from, tail] = [0, 0];
  while (from < shorter && old[from] === text[from]) from++;
  while (tail < shorter - from && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  const changes = { from, to: old.length - tail, insert: text.slice(from, text.length - tail) };
  if (old !== text) view.dispatch({ changes, annotations: cm.isolateHistory.of("full") });
}

export const undo = () => cm.undo(view);
export const redo = () => cm.redo(view);
export const canUndo = () => cm.undoDepth(view.state) > 0;
export const canRedo = () => cm.redoDepth(view.state) > 0;
export const focus = () => view.focus();

const lineNumbered = (number) => view.state.doc.line(Math.min(number, view.state.doc.lines));

function problemAt() {
  const line = lineNumbered(state.problem.line);
  const from = line.from + Math.max(0, Math.min((state.problem.column || 1) - 1, line.length - 1));
  const word = view.state.sliceDoc(from, line.to).match(/^[\p{L}\p{N}_.]+|^./u)?.[0] ?? "";
  return { line, from, to: from + word.length };
}

function mark(changes) {
  const found = [];
  const spans = new Map(state.selection.map((name) => nodeNamed(name)?.lines).filter(Boolean));
  for (const [first, last] of state.outdated ? [] : spans) {
    for (let number = first; number <= last; number++) {
      found.push(cm.Decoration.line({ class: "chosen-line" }).range(lineNumbered(number).from));
    }
  }
  const effects = [];
  if (found.length && "selection" in changes && !following && !view.hasFocus) {
    effects.push(cm.EditorView.scrollIntoView(found[0].from, { y: "nearest", yMargin: 40 }));
  }
  if (state.problem?.line) {
    const { line, from, to } = problemAt();
    found.push(cm.Decoration.line({ class: "faulty-line" }).range(line.from));
    if (to > from) found.push(cm.Decoration.mark({ class: "fault" }).range(from, to));
  }
  view.dispatch({ effects: [...effects, setMarks.of(cm.Decoration.set(found, true))] });
}

function showProblem() {
  const { problem } = state;
  byId("problem").hidden = !problem;
  if (problem)
    byId("problem").replaceChildren(
      problem.line ? html("b", {}, `Line ${problem.line} `) : "",
      problem.message,
    );
}

byId("problem").onclick = () => {
  if (state.problem.line) view.dispatch({ selection: { anchor: problemAt().from }, scrollIntoView: true });
  view.focus();
};
watch(["selection", "problem", "drawing"], mark);
watch(["problem"], showProblem);
