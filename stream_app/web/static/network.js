// A network's page. It polls the summary alone, and loads its panels again only when that has changed.

import { networkPath, request } from "./api.js";
import { now, thisHour } from "./clock.js";
import { afterTyping, button, card, element, fill, redraw } from "./dom.js";
import { setZone } from "./format.js";
import { changesPanel } from "./network-changes.js";
import { endsPanel } from "./network-ends.js";
import { ordersPanel } from "./network-orders.js";
import { pathPanel } from "./network-path.js";
import { shortagesPanel } from "./network-shortages.js";
import { stockPanel } from "./network-stock.js";
import { effect, summarySection } from "./network-summary.js";
import { chasePanel, placePanel } from "./network-today.js";
import { enterCount } from "./network-updates.js";
import { openOutageForm } from "./outage-form.js";
import { outageList } from "./outages.js";

const MOST_OUTAGES = 1000, MOST_SUGGESTIONS = 50;

export function networkPage(chainId) {
  const search = element("input", { type: "search", placeholder: "Find an item, customer, supplier or line", "aria-label": "Search this network" });
  // What the panels share. `at` is the moment that the page looks ahead from: now, or the start of a plan that has run out.
  const view = {
    summary: undefined, outages: [], hasRunOut: false, at: undefined,
    path: (part, query) => networkPath(chainId, part, query),
    get: (part, query) => request(view.path(part, query)),
    search: () => search.value.trim(),
    showStockOf: item => stock.showItem(item),
  };
  const target = {
    kind: "network",
    chainId,
    fields: { supplier: "Supplier", material: "Item", source_id: "Source", line_id: "Line" },
    names: async (field, typed) => (await view.get("names", { field, search: typed, limit: MOST_SUGGESTIONS })).names,
    preview: async event => effect(await request(view.path("what-if"), event)),
    imaginedReport: () => (view.hasRunOut ? undefined : new Date(now()).toISOString()),
    get opensAt() { return Math.max(Date.parse(view.at), Date.parse(view.summary.as_of)); },
  };

  const [shortages, changes, stock, path, orders] = [shortagesPanel, changesPanel, stockPanel, pathPanel, ordersPanel].map(build => build(view));
  const [toPlace, toChase, ends] = [placePanel, chasePanel, endsPanel].map(build => build(view));
  const searched = [toPlace, toChase, shortages, changes, stock, orders], panels = [...searched, ends, path];
  const summary = element("div"), outages = element("div"), explanation = element("p", { id: "explanation" });
  const node = element("div", { class: "stack network" }, card(chainId, element("p", { class: "quiet" }, "Loading…")));
  const parts = [
    element("section", { class: "card" },
      element("div", { class: "heading" },
        element("h2", { class: "title" }, chainId),
        element("div", { class: "buttons" },
          button("Enter a count", () => enterCount(view)),
          button("What if…", () => openOutageForm("imagine", target)),
          button("Report an outage", () => openOutageForm("report", target), { class: "main" }))),
      summary),
    element("div", { class: "finder", role: "search" }, search),
    element("div", { class: "pair" }, toPlace.node, toChase.node),
    shortages.node, ends.node, changes.node, stock.node, path.node, card("The plan in words", explanation), card("Outages", outages), orders.node,
  ];
  afterTyping(search, () => searched.forEach(panel => panel.restart()));

  let shownKey, latest = 0;
  async function update() {
    const number = ++latest, current = await view.get("summary");
    const key = JSON.stringify([current, thisHour()]);
    if (key === shownKey) return panels.forEach(panel => panel.retry());

    const hasRunOut = Date.parse(current.ends_at) <= now();
    const [whole, reported] = await Promise.all([
      hasRunOut ? view.get("summary", { at: current.as_of }) : current,
      view.get("outages", { limit: MOST_OUTAGES }),
    ]);
    if (number !== latest) return;
    if (node.isConnected) setZone(current.timezone);
    Object.assign(view, { summary: whole, outages: reported.outages, hasRunOut, at: hasRunOut ? current.as_of : new Date(now()).toISOString() });
    if (shownKey === undefined) fill(node, parts);
    shownKey = key;
    redraw(summary, summarySection(view));
    explanation.textContent = whole.explanation;
    redraw(outages, outageList(target, view.outages));
    panels.forEach(panel => panel.refresh());
  }
  return { node, update };
}
