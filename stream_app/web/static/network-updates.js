// What a buyer can tell a network. Each is an update on the input topic.

import { now } from "./clock.js";
import { openDialog } from "./dialog.js";
import { afterTyping, element, fill, quiet } from "./dom.js";
import { DAY, count, daysLater, isoDay, quantity, shortDate } from "./format.js";
import { notify } from "./notices.js";
import { randomHex } from "./outage-event.js";
import { send } from "./sending.js";

const MOST_SUGGESTIONS = 50;

// The start of the day or period that holds `moment`. Both begin at the time of day of as_of.
export function startOf(summary, moment, days = 1) {
  const first = Date.parse(summary.as_of), steps = Math.round((moment - first) / DAY / days);
  const start = daysLater(first, steps * days);
  return start <= moment ? start : daysLater(first, (steps - 1) * days);
}

export const isBehind = view => !view.hasRunOut && Date.parse(view.summary.updated_at) < startOf(view.summary, now());

// No update may be dated before the last one, or after the plan's end. The last one's date may have microseconds.
function updateAt(view, moment, lists) {
  const { updated_at: last, chain_id: chainId } = view.summary;
  const asOf = view.hasRunOut || moment <= Date.parse(last) ? last : new Date(moment).toISOString();
  return { type: "update", event_id: `dashboard-${randomHex(8)}`, chain_id: chainId, as_of: asOf, ...lists };
}

const today = (view, lists) => updateAt(view, startOf(view.summary, now()), lists);

async function atOnce(event, done, control) {
  const notice = (text, tone) => notify(event.event_id, `${event.chain_id}: ${text}`, tone);
  control.disabled = true;
  try {
    await send(event, event.chain_id, text => notice(text, "blue"));
    notice(done, "green");
    dispatchEvent(new Event("replanned"));
  } catch (error) {
    notice(error.message, "red");
    control.disabled = false;
  }
}

// Deciding on an order says nothing of the days before, so it does not move the network on.
export const place = (view, orders, control) =>
  atOnce(updateAt(view, 0, { open_orders: orders }), `${orders.length > 1 ? `${count(orders.length, "order")} are` : `order ${orders[0].id} is`} placed.`, control);

export const refuse = (view, order, control) =>
  atOnce(updateAt(view, 0, { open_orders: [{ ...order, quantity: 0 }] }), `order ${order.id} is refused.`, control);

export const allowAgain = (view, order, control) =>
  atOnce(updateAt(view, 0, { remove: { open_orders: [order.id] } }), `order ${order.id} may be proposed again.`, control);

const field = (label, attributes) => element("label", {}, label, element("input", { required: "", ...attributes }));
const units = (label, value) => field(label, { name: "units", type: "number", min: 0, step: "any", value });

function ask(view, heading, fields, buttons) {
  const assumption = isBehind(view) && quiet(
    `The network moves on from ${shortDate(view.summary.updated_at)} to today, as if its plan had been followed.`);
  openDialog(view.summary.chain_id, heading, [fields, assumption], buttons);
}

export const moveOn = view => ask(view, "Move on to today",
  element("p", {}, "The orders that were to start by now become open orders, and stock becomes what the plan expected."),
  [{ label: "Move on", run: (_, { deliver }) => deliver(today(view, {}), "the network has moved on to today.") }]);

export function change(view, order) {
  const expected = isoDay(order.expected_at);
  function save({ units: entered, arrives }, { deliver }) {
    // A date that was not touched must not overrule what an outage makes of it.
    const entry = { id: order.id, quantity: Number(entered), arrives: arrives === expected ? undefined : arrives };
    return deliver(today(view, { open_orders: [entry] }), `order ${order.id} is changed.`);
  }
  function cancel(_, { deliver }) {
    // Removing an order whose date has passed would say that it has come.
    const isDue = Date.parse(order.expected_at) < startOf(view.summary, now());
    const lists = isDue ? { open_orders: [{ id: order.id, quantity: 0 }] } : { remove: { open_orders: [order.id] } };
    return deliver(today(view, lists), `order ${order.id} is cancelled.`);
  }
  ask(view, `Change order ${order.id}`,
    [units(`Units of ${order.item}`, order.quantity), field("Arrives on", { name: "arrives", type: "date", value: expected })],
    [{ label: "Save", run: save }, { label: "Cancel the order", run: cancel }]);
}

export const receive = (view, order) => ask(view, `Receive order ${order.id}`,
  [units(`Units of ${order.item} that have come`, order.quantity), quiet(`They go into stock. What is missing from ${quantity(order.quantity)} stays open.`)],
  [{
    label: "Receive",
    run: (entered, { deliver }) =>
      deliver(today(view, { open_orders: [{ id: order.id, received: Number(entered.units) }] }), `order ${order.id} is received.`),
  }]);

export function enterCount(view) {
  const suggestions = element("datalist", { id: "counted-items" });
  const item = field("Item", { name: "item", list: suggestions.id, autocomplete: "off" }), input = item.querySelector("input");
  const namesLike = async typed => (await view.get("names", { field: "item", search: typed, limit: MOST_SUGGESTIONS })).names;
  const suggest = () => namesLike(input.value).then(names => fill(suggestions, names.map(value => element("option", { value }))), () => {});
  afterTyping(input, suggest);
  suggest();
  async function save(entered, { deliver }) {
    // An update would add an item that it does not know. This throws.
    await view.get("stock", { item: entered.item, limit: 1 });
    await deliver(updateAt(view, now(), { items: [{ id: entered.item, stock: Number(entered.units) }] }), `${entered.item} is counted.`);
  }
  ask(view, "Enter a count", [item, units("Units in stock now"), suggestions], [{ label: "Save the count", run: save }]);
}
