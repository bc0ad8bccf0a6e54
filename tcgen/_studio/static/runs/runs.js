// Solving, simulating, sweeping, optimizing, validating and running a file, each with its latest result.

import { call, job } from "../shared/api.js";
import { drawingAsSvg } from "../canvas/canvas.js";
import { button, byId, complain, download, html, speak, tabs, update } from "../shared/dom.js";
import { OPTIONS, optionFields, resetSettings, settings } from "./options.js";
import { showPlots } from "./plots.js";
import { change, exportName, order, signature, state, watch } from "../shared/state.js";
import { settled } from "../text/sync.js";
import { resultTables, transitionClasses } from "./tables.js";

const CLASSES = "Transition classes";
const ABOUT = {
  Solve: "Solve to see each node's utilization, queue length, throughput and response time.",
  Simulate: "Simulate to watch the 95% confidence intervals narrow.",
  Validate: "Validate to run every method that applies against the best reference.",
  Sweep: "Sweep to see what-if curves, with several methods side by side.",
  Optimize: "Optimize to find the cheapest values that meet your requirements.",
  Run: "Run to do what the file's own commands ask for.",
};
const EXPORTS = {
  CSV: ["csv", "text/csv"],
  JSON: ["json", "application/json"],
  Report: ["html", "text/html"],
};

const fresh = (view) => ({ view, page: null, error: null, running: null, status: "", signature: null });
let runs;
let tab = "Solve";
// The run whose utilizations shade the canvas.
let shading = null;

const [notices, tables, plots] = ["notices", "tables", "plots"].map((name) =>
  html("div", { id: name, tabindex: name === "notices" ? null : 0 }),
);
byId("run-body").append(notices, html("div", { id: "findings", class: "terse" }, tables, plots));

export function forgetRuns() {
  for (const each of Object.values(runs ?? {})) each.running?.cancel();
  const views = { Solve: "Table", Simulate: "Plots", Sweep: "Plots", Optimize: "Table", Validate: "Table", Run: "Table" };
  runs = Object.fromEntries(Object.entries(views).map(([name, view]) => [name, fresh(view)]));
  shading = null;
  resetSettings();
  show();
}

export async function run() {
  const kind = tab === CLASSES ? (tab = "Solve") : tab;
  const own = runs[kind];
  await settled();
  if (own.running) return;
  const asked = signature();
  const present = (page) => {
    Object.assign(own, { page, signature: asked });
    if (Object.keys(page.loads).length && runs[kind] === own) shading = own;
    show();
  };
  try {
    const status = (text) => ((own.status = text), showControls());
    const running = job(order(kind.toLowerCase(), OPTIONS[kind](settings[kind])), {
      status,
      estimate: present,
    });
    Object.assign(own, { running, error: null, status: "starting", note: "" });
    show();
    const page = await running.done;
    own.running = null;
    if (page) present(page);
    else own.note = "Cancelled.";
    speak(page ? `${kind}: ${page.facts.join(", ")}` : "Cancelled");
  } catch (error) {
    Object.assign(own, { running: null, error, page: null });
    if (error.line && asked === signature()) change({ problem: error });
  }
  show();
}

function cancel() {
  runs[tab].running.cancel();
  runs[tab].status = "cancelling";
  showControls();
}

async function save(form, type) {
  const own = runs[tab];
  try {
    const diagram =
      form === "html" && own.signature === signature()
        ? await drawingAsSvg({ loads: own.page.loads, jobClass: "" })
        : "";
    const { text } = await call("export", { run: own.page.run, form, diagram });
    download(exportName(`-${tab.toLowerCase()}.${form}`), text, type);
  } catch (error) {
    complain(error);
  }
}

/** All warnings take one line until they are opened, so that the results stay in view. */
function warnings(texts) {
  const count = `${texts.length} warning${texts.length > 1 ? "s" : ""}`;
  return (
    texts.length > 0 &&
    html(
      "details",
      { class: "warning" },
      html("summary", {}, html("b", {}, count), html("span", {}, `: ${texts[0]}`)),
      texts.map((text) => html("p", {}, text)),
    )
  );
}

function showControls() {
  const runnable = state.catalog?.runnable.some((ending) => state.name.toLowerCase().endsWith(ending));
  if (tab === "Run" && !runnable) tab = "Solve";
  const names = Object.keys(runs).filter((name) => name !== "Run" || runnable);
  tabs(byId("run-tabs"), [...names, CLASSES], tab, (name) => ((tab = name), show()));
  const own = runs[tab];
  byId("run-options").hidden = !own;
  if (!own) {
    const counts = state.translated?.counts;
    const facts =
      counts &&
      `${counts.classes} transition classes on ${counts.components} components${state.selection.length ? "; those of the chosen nodes" : ""}`;
    update(
      notices,
      facts && html("p", { class: "facts" }, facts),
      warnings(state.translated?.warnings ?? []),
    );
    return update(byId("run-exports"));
  }
  const { page, running, error } = own;
  const start = running
    ? button("Cancel", cancel, { class: "primary stop", "data-icon": "stop", "data-key": "run" })
    : html(
        "button",
        {
          type: "submit",
          class: "primary",
          "data-icon": "play_arrow",
          "data-key": "run",
          title: "Ctrl+Enter",
        },
        tab,
      );
  // The button must not become a submit button in the middle of its own click.
  if (running) start.onclick = (event) => (event.preventDefault(), cancel());
  update(byId("run-options"), start, html("div", { "data-key": tab }, optionFields(tab, showControls)));
  const views = ["Table", "Plots"].map((name) =>
    button(
      [name, name === "Plots" && html("small", {}, page?.panels.length)],
      () => ((own.view = name), show()),
      { "aria-pressed": String(own.view === name) },
    ),
  );
  const terse = byId("findings").classList;
  const toggle = () => (terse.toggle("terse"), showControls());
  const intervals = button("Intervals", toggle, {
    class: "toggle",
    "aria-pressed": String(!terse.contains("terse")),
    title: "Show the intervals in the tables",
  });
  const files = Object.entries(EXPORTS).filter(([name]) => tab !== "Run" || name === "Report").map(([name, form]) =>
    button(name, () => save(...form), {
      title: `Export as ${form[0].toUpperCase()}`,
      disabled: Boolean(running),
    }),
  );
  update(
    byId("run-exports"),
    page && [
      page.panels.length > 0 && html("div", { class: "views" }, views),
      intervals,
      files,
    ],
  );
  const stale = page && !running && own.signature !== signature();
  update(
    notices,
    running && html("p", { class: "progress", role: "status", "data-key": "progress" }, own.status),
    error &&
      html("p", { class: "error", role: "alert" }, error.line ? `Line ${error.line}: ` : "", error.message),
    !running &&
      (page || own.note) &&
      html(
        "p",
        { class: "facts" },
        own.note ? `${own.note} ` : "",
        page?.facts.join(" · "),
        stale && html("em", {}, "The model has changed since."),
      ),
    !running && warnings(page?.warnings ?? []),
  );
  byId("findings").classList.toggle("stale", Boolean(stale));
}

let shown;

function show() {
  showControls();
  const own = runs[tab];
  const page = own?.page;
  byId("findings").dataset.view = page?.panels.length ? own.view : "Only tables";
  if (!own) {
    byId("findings").classList.remove("stale");
    tables.replaceChildren(...transitionClasses());
  } else if (!page) {
    tables.replaceChildren(own.error || own.running ? "" : html("p", { class: "quiet empty" }, ABOUT[tab]));
  } else if (page !== shown) {
    tables.replaceChildren(...resultTables(page));
  }
  if (page !== shown) showPlots(plots, page?.panels ?? []);
  shown = page;
  shade();
}

/** The canvas shows the results of the model as it is, and no others. */
function shade() {
  const loads = shading?.page && shading.signature === signature() ? shading.page.loads : null;
  if (loads !== state.loads) change({ loads });
}

/** Mark the rows of the chosen nodes, and bring the first into view. */
function markRows() {
  const rows = [...tables.querySelectorAll("[aria-label=Nodes] tbody tr")];
  for (const row of rows) row.classList.toggle("chosen", state.selection.includes(row.cells[0].textContent));
  if (tab !== "Optimize") tables.querySelector("tr.chosen")?.scrollIntoView({ block: "nearest" });
}

watch(["selection"], markRows);
byId("run-options").onsubmit = (event) => (event.preventDefault(), run());
watch(["translated", "selection", "problem"], () => runs && tab === CLASSES && show());
watch(["drawing", "checked", "name"], () => runs && (showControls(), shade()));
// The editor is in the middle of a change when it reports the text.
watch(["text", "parameters", "properties"], () => queueMicrotask(() => runs && (showControls(), shade())));
