// When the open outages may end, what each end would cost, and what the plan does about not knowing.

import { element, quiet, row, table, tag } from "./dom.js";
import { amount, during, percent, quantity, shortDate } from "./format.js";
import { panel } from "./panel.js";

const MOST_INSURANCE_ORDERS = 5;

export function endsPanel(view) {
  const ends = panel({
    id: "ends", heading: "Possible ends",
    load: () => view.get("scenarios"),
    draw: hedge => hedge.scenarios.length > 0 && [scenarioTable(hedge.scenarios), expectation(hedge), insurance(hedge.insurance)],
  });
  const refresh = () => {
    ends.node.hidden = view.summary.expected_extra_cost === null;
    if (!ends.node.hidden) ends.refresh();
  };
  return { ...ends, refresh };
}

export function scenarioTable(scenarios) {
  const several = Object.keys(scenarios[0].ends).length > 1;
  const when = ({ ends }) => Object.entries(ends).map(([id, end]) => `${several ? `${id} ` : ""}${shortDate(end)}`).join(", ");
  return table(["Back on", "Chance", "Extra cost", "Lost", "Late"], scenarios.map(one => row(
    [when(one), " ", one.is_shown && tag("Shown", "blue")],
    [percent(one.probability), ...[one.extra_cost, one.lost_units, one.late_units].map(amount)])));
}

const expectation = ({ expected_extra_cost: expected, news_needed_by: date }) => element("p", {},
  `The expected extra cost is ${amount(expected)}. `,
  date ? element("strong", {}, `Ask for news by ${shortDate(date)}, as the orders from then on depend on it.`) : "No order depends on the end.");

function insurance(cover) {
  if (!cover || (!cover.orders.length && cover.saving < 0.005)) return quiet("The plan takes no insurance against a later end.");
  const order = ({ quantity: units, item, supplier, source_id: source, starts_at: start, ends_at: end }) =>
    element("li", {}, element("div", {}, tag("Insurance", "amber")), element("p", {}, `${quantity(units)} ${item} from ${supplier ?? source}, ${during(start, end)}`));
  return [
    element("ul", { class: "rows" }, cover.orders.slice(0, MOST_INSURANCE_ORDERS).map(order)),
    element("p", {}, `${cover.orders.length ? "This insurance" : "Holding stock back"} costs ${amount(cover.cost)} if supply is back by ` +
      `${shortDate(cover.trusted_until)}. If not, which has a chance of ${percent(cover.probability)}, it saves ${amount(cover.saving)} on average.`),
  ];
}
