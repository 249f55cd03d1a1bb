// The way from the outages, through the items, to the customers.

import { choice, element, fill, options, quiet } from "./dom.js";
import { amount, shortened } from "./format.js";
import { layered } from "./layers.js";
import { subject } from "./outage-event.js";
import { panel } from "./panel.js";

const NARROWEST = 100, WIDEST = 156, BOX_HEIGHT = 42;
const GAP = 8, PASSAGE = 6, SHORTEST_LINK = 30, LONGEST_LINK = 110, LETTER = 7.2, MARGIN = 3;
const STATES = { out: "out", over: "over", short: "short", below_safety_stock: "low", fine: "covered" };

export function pathPanel(view) {
  const outage = choice("Which outage", {});
  const size = choice("How much to draw", { 30: "The worst 30", 100: "The worst 100", 300: "The worst 300" });
  let impact, drawnWidth = 0;
  const picture = element("div", { class: "scroll path" });
  function draw() {
    drawnWidth = picture.clientWidth;
    if (!drawnWidth) return;
    fill(picture, graph(impact, drawnWidth, view));
    // The layers are centred, so a tall picture would open on an empty corner.
    requestAnimationFrame(() => { picture.scrollTop = (picture.scrollHeight - picture.clientHeight) / 2; });
  }
  new ResizeObserver(() => Math.abs(picture.clientWidth - drawnWidth) > 20 && requestAnimationFrame(draw)).observe(picture);

  return panel({
    id: "path", heading: "From outage to customer", controls: [outage, size],
    load: () => {
      const chosen = outage.value, known = view.outages.filter(one => one.status !== "cancelled" && !one.postponed);
      fill(outage, options([["", "All outages"], ...known.map(one => [one.outage_id, shortened(`${subject(one)} (${one.outage_id})`, 50)])]));
      outage.value = known.some(one => one.outage_id === chosen) ? chosen : "";
      outage.hidden = known.length < 2 && !outage.value;
      return view.get("impact", { at: view.at, outage_id: outage.value, limit: size.value });
    },
    draw: answer => {
      // An outage that is over is still drawn while anything after it is short or low, whatever the cause.
      const over = view.outages.filter(one => Date.parse(one.ends_at) <= Date.parse(view.at)).map(one => `outage:${one.outage_id}`);
      impact = { ...answer, nodes: answer.nodes.map(node => (over.includes(node.key) ? { ...node, state: "over" } : node)) };
      size.hidden = !impact.nodes_left_out && size.selectedIndex === 0;
      if (!impact.nodes.length) return quiet("No outage is under way or ahead.");
      requestAnimationFrame(draw);
      return [picture, quiet(`${impact.nodes_left_out ? `Not drawn: ${amount(impact.nodes_left_out)} more. ` : ""}Low means below safety stock. Choose an item to see its stock.`)];
    },
  });
}

const breadthOf = (layer, ofNode) => layer.reduce((sum, place) => sum + (place.node ? ofNode : PASSAGE) + GAP, -GAP);
const within = (value, least, most) => Math.min(Math.max(Math.floor(value), least), most);

// The picture runs from left to right, or downwards if only that fits. If neither does, it scrolls.
function measures(layers, room) {
  const links = layers.length - 1, widthIfAcross = (room - links * SHORTEST_LINK) / layers.length;
  const widthIfDown = Math.min(...layers.map(layer => (room - breadthOf(layer, 0)) / layer.filter(place => place.node).length));
  if (widthIfAcross < NARROWEST && widthIfDown >= NARROWEST) {
    return { runsDown: true, width: within(widthIfDown, NARROWEST, WIDEST), link: SHORTEST_LINK };
  }
  const width = widthIfAcross < NARROWEST ? WIDEST : within(widthIfAcross, NARROWEST, WIDEST);
  return { runsDown: false, width, link: within((room - layers.length * width) / Math.max(links, 1), SHORTEST_LINK, LONGEST_LINK) };
}

function graph({ nodes, links }, room, view) {
  const { layers, routes } = layered(nodes, links);
  const { runsDown, link, width: boxWidth } = measures(layers, room - 2 * MARGIN);
  const box = { width: boxWidth, height: BOX_HEIGHT };
  const [depth, breadth] = runsDown ? [box.height, box.width] : [box.width, box.height];
  const broadest = Math.max(...layers.map(layer => breadthOf(layer, breadth)));
  const point = (along, across) => (runsDown ? [across + MARGIN, along + MARGIN] : [along + MARGIN, across + MARGIN]);

  layers.forEach((layer, index) => {
    let edge = (broadest - breadthOf(layer, breadth)) / 2;
    for (const place of layer) {
      const own = place.node ? breadth : PASSAGE;
      Object.assign(place, { along: index * (depth + link), across: edge + own / 2 });
      edge += own + GAP;
    }
  });

  const curve = route => route.slice(1).map((to, index) => {
    const from = route[index], leaves = from.along + depth, bend = link / 2;
    return `${index ? "L" : "M"}${point(leaves, from.across)}C${point(leaves + bend, from.across)} ${point(to.along - bend, to.across)} ${point(to.along, to.across)}`;
  }).join("");
  const isCritical = route => [route[0], route.at(-1)].every(({ node }) => node.state === "out" || node.state === "short");
  const lines = routes.toSorted((one, other) => isCritical(one) - isCritical(other))
    .map(route => ({ route, line: element("path", { class: isCritical(route) ? "link critical" : "link", d: curve(route) }) }));
  const light = place => lines.forEach(({ route, line }) => line.classList.toggle("lit", route[0] === place || route.at(-1) === place));

  const [width, height] = point(layers.length * (depth + link) - link + MARGIN, broadest + MARGIN);
  return element("svg", { width, height, role: "group", "aria-label": "Outages, the items that they lead to, and customers" },
    lines.map(({ line }) => line),
    layers.flat().filter(place => place.node).map(place => nodeBox(place.node, point(place.along, place.across - breadth / 2), box, {
      open: () => view.showStockOf(place.node.id), light: isOn => light(isOn ? place : undefined),
    })));
}

function nodeBox(node, [x, y], box, { open, light }) {
  const letters = Math.floor((box.width - 8) / LETTER), isItem = node.kind === "item";
  const what = { outage: "Outage", item: "Item", demand: "Customer" }[node.kind];
  const detail = node.id === node.label ? STATES[node.state] : `${STATES[node.state]} · ${node.id}`;
  const description = `${what} ${node.label}: ${detail}`;
  return element("g", {
    class: `node ${node.kind} ${node.state}`, transform: `translate(${x} ${y})`,
    role: isItem ? "button" : "img", tabindex: isItem && 0, "aria-label": description,
    click: isItem && open,
    keydown: isItem && (event => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      open();
    }),
    pointerenter: () => light(true), pointerleave: () => light(false), focus: () => light(true), blur: () => light(false),
  },
  element("title", {}, description),
  element("rect", { ...box, rx: node.kind === "demand" ? 18 : 5 }),
  element("text", { x: box.width / 2, y: 18 }, shortened(node.label, letters)),
  element("text", { x: box.width / 2, y: 33, class: "detail" }, shortened(detail, letters + 3)));
}
