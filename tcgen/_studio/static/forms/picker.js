// The picker of a time: its fields, its density as they change, and the fits of a log that is dropped on it.

import { call } from "../shared/api.js";
import { button, choice, dialog, html, update } from "../shared/dom.js";
import { showPlots } from "../runs/plots.js";
import { nodeNamed, state, watch } from "../shared/state.js";

const MOST_BYTES = 32 * 2 ** 20;
const UNITS = [["", "as written"], "milliseconds", "seconds", "minutes", "hours", "days"];

let redraw = null;
watch(["drawing"], () => redraw?.());

const inBase64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), {
      onload: () => resolve(reader.result.slice(reader.result.indexOf(",") + 1)),
      onerror: () => reject(new Error("The file cannot be read.")),
    });
    reader.readAsDataURL(file);
  });

/** Where a log is dropped, and what fits it. `use` takes the text of a fit. */
function logPart(takesRates, use) {
  const [findings, plot] = [html("div", { class: "fits" }), html("div", { class: "plot" })];
  let [file, unit] = [null, ""];
  const show = (columns, warnings, chosen) => {
    const { facts, fits, schedule, panel } = columns[chosen];
    const offer = (text, note) =>
      html("div", { class: "fit" }, button("Use", () => use(text), { class: "outlined", "aria-label": `Use ${text}` }), html("code", { title: text }, text), html("small", {}, note));
    const names = columns.map(({ name }, n) => [String(n), name]);
    update(
      findings,
      html("p", {}, choice("Column", String(chosen), names, (n) => show(columns, warnings, Number(n))), ` ${facts}`),
      takesRates && schedule && offer(schedule, "rates over time"),
      fits.map(({ text, distance }) => offer(text, `off by ${(100 * distance).toFixed(1)}%`)),
      warnings.map((text) => html("p", { class: "warning" }, text)),
    );
    showPlots(plot, [panel]);
  };
  const fit = async () => {
    if (!file) return;
    update(findings, html("p", { class: "progress" }, `Fitting ${file.name}`));
    showPlots(plot, []);
    try {
      if (file.size > MOST_BYTES) throw new Error("The studio fits logs of up to 32 MB. `tcgen fit` takes larger ones.");
      const { columns, warnings } = await call("fit", { log: file.name, data: await inBase64(file), unit });
      // Arrivals are fitted to the gaps between time stamps, and other times to durations.
      show(columns, warnings, Math.max(columns.findIndex((each) => each.gaps === takesRates), 0));
    } catch (error) {
      update(findings, html("p", { class: "error", role: "alert" }, error.message));
    }
  };
  const take = (files) => ((file = files[0]), fit());
  const input = html("input", { type: "file", "aria-label": "A log to fit", onchange: ({ target }) => take(target.files) });
  const units = choice("The model's unit of time", unit, UNITS, (name) => ((unit = name), fit()));
  const zone = html("div", { class: "drop" }, "Drop a CSV log of times here to fit it", input, html("label", {}, "The model's unit ", units));
  return { parts: [zone, findings], take, plot };
}

export async function pick({ node, spec, index, fields, commit }) {
  const [form, facts, plot] = [html("div", { class: "value" }), html("p", { class: "facts" }), html("div", { class: "plot" })];
  let asked = 0;
  redraw = async () => {
    const setting = nodeNamed(node)?.settings.find((each) => each.attribute === spec.name && each.index === index);
    update(form, fields(setting));
    const [number, { name, text, parameters }] = [++asked, state];
    const found = await call("curve", { name, text, parameters, node, attribute: spec.name, index }).catch((error) => ({ facts: error.message }));
    if (number !== asked) return;
    facts.textContent = found.facts;
    showPlots(plot, found.panel ? [found.panel] : []);
  };
  const log = spec.kind !== "scheduled" && logPart(spec.name === "lambda", commit);
  const body = html("div", { class: "picker" }, html("div", {}, form, facts, plot, log && log.plot), log && html("div", {}, log.parts));
  body.ondragover = (event) => event.preventDefault();
  body.ondrop = (event) => (event.preventDefault(), event.stopPropagation(), log && log.take(event.dataTransfer.files));
  const closed = dialog(`${spec.names.at(-1)}${index && ` of ${index}`} at ${node}`, () => body, log ? "wide" : "");
  redraw();
  await closed;
  [redraw, asked] = [null, asked + 1];
  for (const each of log ? [plot, log.plot] : [plot]) showPlots(each, []);
}
