// Building elements. Strings become text nodes, never markup, so users' text stays text.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export function el(selector, properties = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  element.append(...present(children));
  return Object.assign(element, properties);
}

export function fill(element, ...children) {
  element.replaceChildren(...present(children));
}

const drawnFrom = new WeakMap();

/** Whether `data` differs from that of the last call for this element. */
export function isNewTo(element, data) {
  const [before, now] = [drawnFrom.get(element), JSON.stringify(data)];
  drawnFrom.set(element, now);
  return now !== before;
}

/** Fill `element` only if `data` has changed, so that focus, selection and scrolling survive a poll. */
export function refill(element, data, build) {
  if (isNewTo(element, data)) fill(element, build());
}

export function button(label, onclick, kind = "") {
  return el("button", { type: "button", className: kind, onclick }, label);
}

export function card(title, ...children) {
  return el("section.card", { ariaLabel: title }, el("h2", {}, title), children);
}

export function hint(text) {
  return el("p.hint", {}, text);
}

/** A heading that starts with "#" is that of a column of numbers. */
export function table(headings, rows) {
  const kinds = headings.map((heading) => (heading.startsWith("#") ? ".number" : ""));
  const head = headings.map((heading, column) => el(`th${kinds[column]}`, {}, heading.replace("#", "")));
  const body = rows.map((row) => el("tr", {}, row.map((cell, column) => el(`td${kinds[column]}`, {}, cell))));
  return el("div.scroll", {}, el("table", {}, el("thead", {}, el("tr", {}, head)), el("tbody", {}, body)));
}

/** A button is disabled where its action is false. */
export function pager(position, onNewer, onOlder) {
  const turn = (label, action) => Object.assign(button(label, action || null), { disabled: !action });
  return el("div.buttons.pager", {}, hint(position), turn("Newer", onNewer), turn("Older", onOlder));
}
