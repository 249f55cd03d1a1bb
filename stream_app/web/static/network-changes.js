// The orders that changed when any last did.

import { now } from "./clock.js";
import { choice, element, quiet, tag } from "./dom.js";
import { count } from "./format.js";
import { downloads } from "./network-orders.js";
import { panel } from "./panel.js";

const KINDS = {
  order_more: ["More", "blue"],
  order_earlier: ["Earlier", "blue"],
  order_less: ["Less", "grey"],
  order_later: ["Later", "grey"],
  stop_source: ["Stop", "amber"],
  stop_line: ["Stop", "amber"],
  open_order_slips: ["Slips", "red"],
  open_order_returns: ["Sooner", "green"],
  customer_short: ["Short", "red"],
  customer_recovers: ["Better", "green"],
};
const FILTERS = {
  orders: ["All orders", Object.keys(KINDS).filter(kind => !kind.startsWith("customer"))],
  more: ["More or earlier", ["order_more", "order_earlier"]],
  less: ["Less, later or stopped", ["order_less", "order_later", "stop_source", "stop_line"]],
  open: ["Open orders", ["open_order_slips", "open_order_returns"]],
  customers: ["What to tell customers", ["customer_short", "customer_recovers"]],
};

export function changesPanel(view) {
  const filter = choice("Which changes", Object.fromEntries(Object.entries(FILTERS).map(([name, [label]]) => [name, label])));
  return panel({
    id: "changes", heading: "Orders that changed", controls: [filter], pageSize: 6,
    load: page => view.get("actions", { ...page, search: view.search(), kind: FILTERS[filter.value][1], last_changes: true }),
    draw: page => [
      quiet(basis(page, view.summary.version)),
      page.total
        ? element("ul", { class: "rows" }, page.actions.map(action => entry(view, action)))
        : page.version > 1 && element("p", {}, view.search() || filter.value !== "orders" ? "No change matches." : "No order has changed."),
    ],
    note: page => element("p", { class: "quiet" },
      page.actions_left_out > 0 && `The plan does not list ${count(page.actions_left_out, "smaller change")}. `,
      "Download all current orders: ", downloads(view, {}, "all current orders")),
  });
}

function basis({ version, outage_id: outageId }, latest) {
  const since = latest > version ? " No plan since has changed any." : "";
  if (version === 1) return `The network's first plan has none to be compared with.${since}`;
  return `In plan ${version}, after ${outageId === null ? "an update or a new definition" : `a report of outage ${outageId}`}. Largest first.${since}`;
}

function entry(view, action) {
  const isOver = !view.hasRunOut && Date.parse(action.ends_at) <= now();
  return element("li", { class: isOver && "quiet" },
    element("div", { class: "kind" }, isOver ? tag("Past", "grey") : tag(...(KINDS[action.kind] ?? ["Change", "grey"]))),
    element("p", {}, action.text));
}
