// The buyer's list for the day: what to place, and what to chase.

import { now } from "./clock.js";
import { button, choice, element, quiet, tag } from "./dom.js";
import { amount, count, isoDay, quantity, shortDate } from "./format.js";
import { notify } from "./notices.js";
import { originOf } from "./network-orders.js";
import { allowAgain, change, place, receive, refuse, startOf } from "./network-updates.js";
import { panel } from "./panel.js";

const MOST_AT_ONCE = 1000;
const ADVICE = { expedite_order: ["Chase", "red"], postpone_order: ["Postpone", "amber"], cancel_order: ["Cancel", "amber"] };

const act = (label, order, click) =>
  button(label, ({ target }) => click(target), { "aria-label": `${label} ${order.id}`, "data-key": `${label} ${order.id}` });

const entry = (heading, text, buttons) =>
  element("li", {}, element("div", {}, element("h3", {}, heading), text), element("div", { class: "buttons" }, buttons));

export function placePanel(view) {
  const ahead = choice("How far ahead", { 1: "Due now", 7: "Within a week", 28: "Within four weeks" });
  function query() {
    const { summary } = view, moment = Math.max(Date.parse(view.at), Date.parse(summary.as_of));
    const start = startOf(summary, moment, summary.period_days);
    const until = [isoDay(start, summary.period_days), isoDay(moment, Number(ahead.value))].sort().at(-1);
    return { search: view.search(), from: isoDay(start), until };
  }
  const line = order => entry(
    `${quantity(order.quantity)} ${order.item}`,
    quiet(`${originOf(order)} · order on ${shortDate(order.order_on)} · arrives ${shortDate(order.arrives_on)} · costs ${amount(order.cost)}`),
    [act("Place", order, control => place(view, [order], control)), act("Refuse", order, control => refuse(view, order, control))]);

  // Only the plan that the buyer has seen may be placed.
  const placeAll = seen => async ({ target }) => {
    const { orders } = await view.get("orders", { ...query(), limit: MOST_AT_ONCE }).catch(() => ({}));
    if (orders?.[0]?.plan_version === seen) await place(view, orders, target);
    else notify("stale", "Nothing was placed, as the list is out of date. Look at it again.", "amber");
  };
  return panel({
    id: "place", heading: "To place", controls: [ahead], pageSize: 6,
    load: page => view.get("orders", { ...page, ...query() }),
    draw: ({ orders, total }) => (total
      ? element("ul", { class: "rows tasks" }, orders.map(line))
      : view.search() ? quiet("No order matches the search.") : element("p", { class: "calm" }, "Nothing to place.")),
    note: ({ orders, total }) => total > 1 && total <= MOST_AT_ONCE &&
      element("p", {}, button(`Place all ${count(total, "order")}`, placeAll(orders[0].plan_version), { "data-key": "all" })),
  });
}

export function chasePanel(view) {
  const show = choice("Which open orders", { attention: "Need attention", all: "All" });
  const none = () => (view.search() || show.value === "all"
    ? quiet(view.search() ? "No open order matches the search." : "There are no open orders.")
    : element("p", { class: "calm" }, "Nothing to chase."));
  return panel({
    id: "chase", heading: "Open orders", controls: [show], pageSize: 6,
    load: page => view.get("open-orders", { ...page, search: view.search(), show: show.value }),
    draw: ({ open_orders: orders }) =>
      (orders.length ? element("ul", { class: "rows tasks" }, orders.map(order => openOrder(view, order))) : none()),
  });
}

function openOrder(view, order) {
  if (order.is_refused) {
    return entry([order.item, " ", tag("Refused", "grey")], quiet(`${order.id} · ${originOf(order)}`),
      act("Undo", order, control => allowAgain(view, order, control)));
  }
  const { advice, due_at: due, expected_at: expected } = order, isDelayed = Date.parse(expected) > Date.parse(due);
  const isOverdue = !view.hasRunOut && isoDay(expected) < isoDay(now());
  const mark = advice ? ADVICE[advice.kind] : isDelayed ? ["Delayed", "red"] : isOverdue && ["Taken to have come", "grey"];
  return entry(
    [`${quantity(order.quantity)} ${order.item} `, mark && tag(...mark)],
    [
      quiet(`${order.id} · ${originOf(order)} · due ${shortDate(due)}${isDelayed ? `, expected ${shortDate(expected)}` : ""}`),
      advice && element("p", {}, `${when(advice)} That would save ${amount(advice.saving)}.`),
    ],
    [act("Change", order, () => change(view, order)), act("Receive", order, () => receive(view, order))]);
}

function when({ kind, needed_at: needed }) {
  if (kind === "cancel_order") return "Not needed within the plan.";
  return `${kind === "expedite_order" ? "Needed on" : "Not needed before"} ${shortDate(needed)}.`;
}
