// A chart of each affected item's projected stock.

import { button, choice, element, fill, quiet } from "./dom.js";
import { panel } from "./panel.js";
import { stockChart } from "./stock-chart.js";

const LEGEND = { stock: "Stock", safety: "Safety stock", low: "Below safety stock", shade: "Outage", band: "With other ends" };
const NONE = {
  affected: "No outage affects an item. Choose “All items” to see the stock of the others.",
  low: "No affected item runs short or falls below its safety stock.",
};

export function stockPanel(view) {
  const show = choice("Which items", { affected: "Affected items", low: "Short or low", all: "All items" });
  const back = element("span");
  let item;
  const narrowTo = name => {
    item = name;
    show.hidden = name !== undefined;
    fill(back, show.hidden && button("Back to the list", () => showItem(undefined)));
    stock.restart();
  };
  const showItem = name => {
    narrowTo(name);
    stock.node.querySelector("h2").focus({ preventScroll: true });
    stock.node.scrollIntoView({ block: "nearest" });
  };
  const stock = panel({
    id: "stock", heading: "Projected stock", controls: [back, show], pageSize: 6,
    // Whoever searches for an item wants to see it, affected or not.
    load: page => view.get("stock", {
      ...page, item, at: view.at, search: view.search(), show: view.search() && show.value === "affected" ? "all" : show.value,
    }),
    draw: ({ items }) => (items.length
      ? element("div", { class: "charts" }, items.map(one => stockChart(one, view)))
      : quiet(view.search() ? "No item matches the search." : NONE[show.value])),
    note: ({ items, total }) => total > 0 &&
      element("ul", { class: "legend quiet" }, Object.entries(LEGEND).filter(([mark]) => mark !== "band" || items.some(one => one.lowest))
        .map(([mark, name]) => element("li", { class: `mark-${mark}` }, name))),
  });
  return { ...stock, showItem, restart: () => narrowTo(undefined) };
}
