// The palette of node types. An entry is dragged onto the canvas, or chosen and then placed for the user.

import { canvas, centre, holdView, pointAt, reveal } from "./canvas.js";
import { button, byId, html, svg } from "../shared/dom.js";
import { glyph } from "./glyphs.js";
import { drag, snapped } from "./mouse.js";
import { nodeNamed, state } from "../shared/state.js";
import { edit, inTurn } from "../text/sync.js";

const [COLUMN, ROW] = [180, 120];

const icon = (entry, look) =>
  svg("svg", { class: `scene ${look}`, viewBox: "-46 -26 92 52", "aria-hidden": "true" }, glyph(entry));

async function add({ type, settings, stem }, { x, y }) {
  holdView();
  canvas.focus();
  if (await edit("add", { type, settings, stem, x: snapped(x), y: snapped(y) })) {
    const node = nodeNamed(state.selection[0]);
    if (node) reveal(node);
  }
}

/** A free place after the chosen node, or else in the middle of the view. */
function freePlace() {
  const chosen = nodeNamed(state.selection.at(-1));
  const place = chosen ? { x: chosen.x + COLUMN, y: chosen.y } : pointAt(centre());
  if (!state.drawing.nodes.length) place.x -= COLUMN;
  while (state.drawing.nodes.some(({ x, y }) => Math.abs(x - place.x) < 110 && Math.abs(y - place.y) < 90))
    place.y += ROW;
  return place;
}

const addSomewhere = async (entry) => add(entry, await inTurn(freePlace));

function pickUp(event, entry) {
  if (event.button !== 0) return;
  const ghost = icon(entry, "ghost");
  drag(event, {
    move({ clientX, clientY }) {
      document.body.append(ghost);
      ghost.style.translate = `${clientX - 46}px ${clientY - 26}px`;
    },
    end: () => ghost.remove(),
    drop(now, moved) {
      if (!moved) addSomewhere(entry);
      else if (document.elementFromPoint(now.clientX, now.clientY)?.closest("#stage"))
        add(entry, pointAt(now));
    },
  });
}

export function fillPalette() {
  const palette = byId("palette");
  for (const [group, entries] of Map.groupBy(state.catalog.palette, (entry) => entry.group)) {
    palette.append(html("h2", {}, group));
    for (const entry of entries) {
      // A click without a count comes from the keyboard or a screen reader.
      const onclick = (event) => event.detail === 0 && addSomewhere(entry);
      const about = {
        title: `${entry.doc} (${entry.type})`,
        tabindex: -1,
        onpointerdown: (event) => pickUp(event, entry),
      };
      palette.append(
        button([icon(entry, "icon"), html("span", {}, entry.label)], onclick, about),
      );
    }
  }
  const buttons = [...palette.querySelectorAll("button")];
  buttons[0].tabIndex = 0;
  palette.addEventListener("focusin", ({ target }) =>
    buttons.forEach((each) => (each.tabIndex = each === target ? 0 : -1)),
  );
  palette.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") canvas.focus();
    if (!step) return;
    event.preventDefault();
    buttons.at((buttons.indexOf(event.target) + step) % buttons.length).focus();
  };
}
