// Tables of results, and of the transition classes.

import { button, html } from "../shared/dom.js";
import { state } from "../shared/state.js";

const FIRST_ROWS = 250;

/** A long table is made in portions, as the user asks for them. */
function grid(header, rows, labels, cell) {
  const look = (column) => ({ class: column < labels && "label" });
  const body = html("tbody");
  const more = button("Show more rows", () => extend(), { class: "outlined" });
  const extend = () => {
    const next = rows.slice(body.children.length, body.children.length + FIRST_ROWS);
    body.append(
      ...next.map((row) =>
        html(
          "tr",
          {},
          row.map((each, column) => html("td", look(column), cell(each))),
        ),
      ),
    );
    more.hidden = body.children.length >= rows.length;
  };
  extend();
  const head = html(
    "thead",
    {},
    html(
      "tr",
      {},
      header.map((name, column) => html("th", { ...look(column), scope: "col" }, name)),
    ),
  );
  return [html("table", {}, head, body), more];
}

const quiet = (text) => html("p", { class: "quiet" }, text);

export function resultTables({ tables, notes, text }) {
  const table = ({ title, header, rows, labels, size }, number) => {
    const content = () => [
      grid(header, rows, labels, ([text, interval]) => [text, interval && html("small", {}, interval)]),
      size > rows.length && quiet(`The exported files have all ${size.toLocaleString("en")} rows.`),
    ];
    const about = { "aria-label": title, class: header.at(-1) === "why" && "prose" };
    if (title === "Nodes" && !number) return html("section", about, content());
    const open = !number || (number < 4 && size <= 12);
    const ontoggle = ({ target }) =>
      target.children.length === 1 && target.append(html("div", {}, content()));
    return html(
      "details",
      { ...about, open, ontoggle },
      html("summary", {}, title),
      open && html("div", {}, content()),
    );
  };
  return [...(text ? [html("pre", {}, text)] : []), ...tables.map(table), ...notes.map(quiet)];
}

/** With nodes chosen, only their own classes. */
export function transitionClasses() {
  const { translated, problem, selection } = state;
  if (!translated?.classes) {
    const waiting = state.text.trim() ? "Translating…" : "The model's transition classes appear here.";
    return [
      html(
        "p",
        { class: "quiet empty" },
        translated?.refusal ?? (problem ? "They appear once the text is mended." : waiting),
      ),
    ];
  }
  const own = (list) => (selection.length ? list.filter((each) => selection.includes(each.owner)) : list);
  const classes = own(translated.classes).map((each) => [
    each.owner,
    each.name,
    each.guard,
    each.update.join("\n") || "nothing",
    each.rate,
  ]);
  const components = own(translated.components).map(({ name, low, high, initial }) => [
    name,
    `${low}..${high ?? ""}`,
    String(initial),
  ]);
  const weight = translated.time === "discrete" ? "chance" : "rate";
  const cut = translated.counts.classes > translated.classes.length;
  return [
    html(
      "section",
      { class: "code", "aria-label": "Transition classes" },
      grid(["node", "class", "guard", "update", weight], classes, 5, (text) => text),
    ),
    cut && quiet("These are the first classes. `tcgen show` prints all."),
    html(
      "details",
      { class: "code" },
      html("summary", {}, "Components of the state"),
      grid(["component", "range", "initial"], components, 3, (text) => text),
    ),
  ].filter(Boolean);
}
