// The orders of the current plan, to read and to download.

import { element, quiet, row, table } from "./dom.js";
import { amount, count, isoDay, quantity, shortDate } from "./format.js";
import { notify } from "./notices.js";
import { panel } from "./panel.js";

export const originOf = order => order.supplier ?? (order.line_id === null ? order.source_id : `Line ${order.line_id}`);

// A browser shows nothing until the file is ready.
export const announceDownload = () => notify("download", "The file is being written. Tens of thousands of rows can take a minute.", "green");

export function downloads(view, query, what) {
  const link = (extension, label) => element("a",
    { href: view.path(`orders.${extension}`, query), download: "", "aria-label": `Download ${what} as ${label}`, "data-key": extension, click: announceDownload }, label);
  return [link("csv", "CSV"), " · ", link("xlsx", "Excel")];
}

export function ordersPanel(view) {
  const [from, before] = [element("input", { type: "date" }), element("input", { type: "date" })];
  let opensOn;
  function query() {
    // The first day follows the calendar until the reader picks one.
    if (from.value === (opensOn ?? "")) from.value = opensOn = isoDay(view.at);
    return { search: view.search(), from: from.value, until: before.value, with_past: true };
  }
  const line = order => row(shortDate(order.order_on), [
    order.item, quantity(order.quantity),
    originOf(order),
    shortDate(order.arrives_on), amount(order.cost),
  ]);
  return panel({
    id: "orders", heading: "All proposed orders", pageSize: 10,
    controls: [element("label", { class: "inline" }, "From", from), element("label", { class: "inline" }, "Before", before)],
    load: page => view.get("orders", { ...page, ...query() }),
    draw: ({ orders, total }) => (total
      ? table(["Order on", "Item", "Quantity", "From", "Arrives", "Cost"], orders.map(line))
      : quiet("No order matches the dates and the search.")),
    note: ({ total }) => total > 0 && element("p", { class: "quiet" }, `Download this list of ${count(total, "order")}: `, downloads(view, query(), "this list")),
  });
}
