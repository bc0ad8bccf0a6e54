// Making and updating elements. A user's text only ever becomes a text node or an attribute's value.

export const byId = (id) => document.getElementById(id);

const HANDLERS = ["onclick", "onchange", "oninput", "onkeydown", "ontoggle"];

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Make an element's children like these. Elements that stay keep the focus and what is being typed. */
export function update(parent, ...children) {
  const identity = (node) => `${node.nodeName} ${node.getAttribute?.("data-key") ?? ""}`;
  const unused = Map.groupBy([...parent.childNodes], identity);
  const next = present(children).map((child) => {
    const fresh = child instanceof Node ? child : document.createTextNode(child);
    const old = unused.get(identity(fresh))?.shift();
    return old ? liken(old, fresh) : fresh;
  });
  for (const node of [...unused.values()].flat()) node.remove();
  next.forEach(
    (node, at) => parent.childNodes[at] === node || parent.insertBefore(node, parent.childNodes[at]),
  );
}

function liken(old, fresh) {
  if (!(old instanceof Element)) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  const typing = old === document.activeElement && old.type === "text" && old.value !== old.defaultValue;
  const { value, checked } = fresh;
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const each of fresh.attributes) {
    if (old.getAttribute(each.name) !== each.value) old.setAttribute(each.name, each.value);
  }
  for (const name of HANDLERS) old[name] = fresh[name];
  update(old, ...fresh.childNodes);
  if (old.matches("input, select") && !typing && old.value !== value) old.value = value;
  if (old.type === "checkbox") old.checked = checked;
  return old;
}

/** A text box. `commit` gets its text on Enter, or when it loses the focus, and may answer false. */
export function field(label, value, commit, more = {}) {
  const onchange = async ({ target }) => {
    if ((await commit(target.value, target)) === false) target.setAttribute("aria-invalid", "true");
  };
  const onkeydown = ({ key, target }) => {
    if (key === "Escape") target.value = target.defaultValue;
  };
  const common = { type: "text", spellcheck: "false", autocomplete: "off", "aria-label": label };
  return html("input", { ...common, "data-key": label, value: value ?? "", onchange, onkeydown, ...more });
}

/** A list to choose from. An option is a value, or a value and its text. */
export function choice(label, value, options, commit, more = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  if (!pairs.some(([each]) => each === value)) pairs.unshift([value, value]);
  return html(
    "select",
    {
      "aria-label": label,
      "data-key": label,
      onchange: ({ target }) => commit(target.value, target),
      ...more,
    },
    pairs.map(([each, text]) => html("option", { value: each, selected: each === value }, text)),
  );
}

export const button = (text, onclick, more = {}) =>
  html("button", { type: "button", onclick, ...more }, text);

export const iconButton = (icon, label, onclick, more = {}) =>
  button("", onclick, { "data-icon": icon, "aria-label": label, title: label, ...more });

/** Fill a tab list. Arrow keys move between its tabs. */
export function tabs(list, names, current, choose) {
  const onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    choose(names.at((names.indexOf(current) + step) % names.length));
    list.querySelector("[aria-selected=true]").focus();
  };
  const tab = (name) => {
    const look = {
      role: "tab",
      "aria-selected": String(name === current),
      tabindex: name === current ? 0 : -1,
    };
    return button(name, () => choose(name), { ...look, "data-key": name, onkeydown });
  };
  update(list, names.map(tab));
}

let toastTimer;

export function toast(text, { bad = false, action = null } = {}) {
  const box = byId("toast");
  const hide = () => (box.hidden = true);
  box.replaceChildren(text, action ? button(action.text, () => (hide(), action.run())) : "");
  box.classList.toggle("bad", bad);
  box.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(hide, action ? 15000 : 2000 + 50 * text.length);
}

export const complain = (error) => toast(error.message, { bad: true });

/** Say something to a screen reader. */
export const speak = (text) => (byId("spoken").textContent = text);

/** Show a dialog. `content` gets a function that closes it with a value, to which the promise resolves. */
export function dialog(title, content, look = "") {
  return new Promise((resolve) => {
    const close = (value) => (resolve(value), box.close());
    const box = html("dialog", { class: look, "aria-label": title });
    box.append(html("h2", {}, title), ...present([content(close)]));
    box.append(iconButton("close", "Close", () => close(), { class: "close" }));
    box.onclose = () => (resolve(), box.remove());
    document.body.append(box);
    box.showModal();
  });
}

export function download(name, text, type) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export const COLOURS = [
  "#2454c8",
  "#d9622b",
  "#12917a",
  "#a245b8",
  "#b58900",
  "#d13a6b",
  "#1d93c4",
  "#66788f",
];

export const colourOf = (number) => COLOURS[Math.max(number, 0) % COLOURS.length];
