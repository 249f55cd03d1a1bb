// One chain: its figures, latest plan, timeline, quantities, costs and open outages.

import { card, element, figures, quiet, row, table } from "./dom.js";
import { DAYS_PER_YEAR, amount, count, date, days } from "./format.js";
import { timeline } from "./timeline.js";

const MOST_CYCLES = 40;
const CARD_PADDING = 34;
const WARNINGS = {
  window_extended: "Recovery takes more cycles than the chain's recovery window.",
  carry_over_overstated: "Equation (30) carries over more than the real delay. Policy optimal would lose fewer sales.",
  end_assumed: "The outage has no reported end, so one is assumed.",
  history_settled: "The oldest cycles were not planned again.",
};

export const warnings = plan => plan.warnings.map(code => element("p", { class: "warning" }, WARNINGS[code] ?? code));

export function chainSections({ chain, plan, schedule, outages }, width) {
  const lastHit = outages.findLast(outage => outage.hits_cycle !== null)?.hits_cycle ?? Infinity;
  const lastWindow = schedule.cycles.filter(cycle => cycle.cycle >= lastHit);
  return [
    overview(chain, plan, outages),
    card("Outages and lots", timeline(schedule, outages, lastWindow, width - CARD_PADDING)),
    card(lastWindow.length ? "Quantities in the last recovery window" : "Quantities of each cycle", quantities(chain, lastWindow)),
    element("div", { class: "pair" }, card("Costs of the latest plan", costs(plan)), card("Open outages", openOutages(outages))),
  ];
}

function overview(chain, plan, outages) {
  const overdue = outages.filter(outage => outage.past_estimated_end).length;
  return element("section", { class: "card" },
    element("h2", { class: "title" }, chain.chain_id),
    element("p", { id: "version", class: "quiet" },
      `Plan version ${chain.version} · chain revision ${chain.chain_revision} · policy ${chain.policy}`),
    figures({
      "Cost at risk": amount(chain.cost_at_risk),
      "Lost units": amount(chain.lost_units),
      "Delay to recover (T*)": days(chain.effective_duration_years),
      "Open outages": amount(chain.open_outages),
    }),
    element("p", { id: "explanation" }, plan?.explanation ?? "No outage has been reported. The chain follows its ideal plan."),
    plan && warnings(plan),
    overdue > 0 && element("p", { class: "warning" },
      `${count(overdue, "outage")} still open past the estimated end. The plan takes supply to be back.`),
  );
}

function quantities({ chain, ideal }, lastWindow) {
  const cycles = lastWindow.slice(0, MOST_CYCLES);
  const line = (name, read) => row(name, [
    amount(read(ideal)),
    ...cycles.map(cycle => element("td", { class: read(cycle) < read(ideal) && "cut" }, amount(read(cycle)))),
  ]);
  const group = name => element("tr", {}, element("th", { colspan: cycles.length + 2, scope: "rowgroup" }, name));
  const sum = values => Object.values(values).reduce((total, value) => total + value, 0);
  return [
    table(["Units", "Ideal", ...cycles.map(cycle => `Cycle ${cycle.cycle}`)], [
      row("Lot starts", ["", ...cycles.map(cycle => date(cycle.starts_at, false))]),
      row("Days late", ["0", ...cycles.map(cycle => (cycle.delay_years * DAYS_PER_YEAR).toFixed(1))]),
      line("Production", cycle => cycle.production),
      group("From suppliers"),
      chain.materials.map(({ id, supplier }) => line(`${supplier}: ${id}`, cycle => cycle.supply[id])),
      group("To retailers"),
      chain.retailers.map(({ id }) => line(id, cycle => cycle.deliveries[id])),
      line("Of which back-ordered", cycle => sum(cycle.back_orders ?? {})),
    ]),
    lastWindow.length > MOST_CYCLES && quiet(`The first ${MOST_CYCLES} of ${lastWindow.length} cycles. The API has them all.`),
  ];
}

function costs(plan) {
  if (!plan?.costs.total) return quiet(plan ? "The latest plan needs no recovery." : "There is no plan yet.");
  const { back_orders: _, lost_sales: __, total, ...terms } = plan.costs;
  const label = name => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
  const line = (name, cost, attributes) => row(label(name), [amount(cost), `${Math.round((100 * cost) / total)}%`], attributes);
  return table([`Over ${count(plan.cycles.length, "cycle")}`, "Cost", "Share"], [
    Object.entries(terms).map(([name, cost]) => line(name, cost)),
    line("total", total, { class: "total" }),
  ]);
}

function openOutages(outages) {
  const open = outages.filter(outage => outage.status === "open");
  if (!open.length) return quiet("None.");
  open.sort((one, other) => other.past_estimated_end - one.past_estimated_end);
  return element("ul", { id: "open-outages", class: "scroll" }, open.map(outage => element("li", {},
    element("h3", {}, `${outage.outage_id}: ${outage.materials.join(", ")}`),
    element("p", { class: "quiet" },
      `${date(outage.started_at)} to ${date(outage.ends_at)}${outage.end_assumed ? " (assumed)" : ""}. `,
      outage.past_estimated_end && element("strong", { class: "error" }, "Past its estimated end.")),
  )));
}
