// Builds elements. Strings only ever become text nodes, so ids and reasons cannot turn into markup.

const SVG_TAGS = new Set(["svg", "rect", "line", "text", "title"]);

export function element(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter(child => child instanceof Node || typeof child === "string"));
  return node;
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
  return element("div", { class: "scroll" }, element("table", {}, element("thead", {}, head), element("tbody", {}, rows)));
}

export const figures = entries =>
  element("dl", { class: "figures" }, Object.entries(entries).map(([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value))));
