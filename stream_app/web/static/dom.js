// Builds elements. Strings only ever become text nodes, so ids and reasons cannot turn into markup.

const SVG_TAGS = new Set(["svg", "g", "rect", "circle", "line", "path", "text", "title"]);

// An attribute that is a function listens to the event of that name.
export function element(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== undefined && value !== false) node.setAttribute(name, value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(child => child instanceof Node || typeof child === "string"));
  return node;
}

// Keeps the reader's place: what was scrolled, what was unfolded, and the focus if it was on a control with a data-key.
export function redraw(node, ...children) {
  const all = selector => [...node.querySelectorAll(selector)];
  const positions = all(".scroll, ul").map(part => [part.scrollLeft, part.scrollTop]);
  const unfolded = all("details").map(part => part.open);
  const focused = node.contains(document.activeElement) && document.activeElement.dataset.key;
  fill(node, children);
  all("details").forEach((part, index) => { part.open = unfolded[index] ?? false; });
  all(".scroll, ul").forEach((part, index) => part.scrollTo(...(positions[index] ?? [0, 0])));
  if (focused) all("[data-key]").find(control => control.dataset.key === focused)?.focus({ preventScroll: true });
}

const drawn = new WeakMap();

export function drawIfChanged(node, data, build) {
  const fingerprint = JSON.stringify(data);
  if (drawn.get(node) === fingerprint) return;
  redraw(node, build());
  drawn.set(node, fingerprint);
}

export const byId = id => document.getElementById(id);

export const button = (label, click, attributes = {}) =>
  element("button", { type: "button", class: "plain", "data-key": label, click, ...attributes }, label);

export const options = labels => labels.map(([value, label]) => element("option", { value }, label));

export const choice = (label, labels) => element("select", { "aria-label": label }, options(Object.entries(labels)));

export const tag = (text, tone) => element("span", { class: `tag ${tone}` }, text);

export function afterTyping(input, action) {
  let timer;
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(action, 200);
  });
}

export const quiet = text => element("p", { class: "quiet" }, text);

export const card = (heading, ...content) =>
  element("section", { class: "card" }, element("h2", {}, heading), content);

export function row(heading, cells, attributes = {}) {
  const asCell = cell => (cell instanceof Node ? cell : element("td", {}, cell));
  return element("tr", attributes, element("th", { scope: "row" }, heading), cells.map(asCell));
}

export function table(headings, rows) {
  const head = element("tr", {}, headings.map(heading => element("th", { scope: "col" }, heading)));
  return element("div", { class: "scroll", tabindex: 0 }, element("table", {}, element("thead", {}, head), element("tbody", {}, rows)));
}

export const figures = entries =>
  element("dl", { class: "figures" }, Object.entries(entries).map(([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value))));
