// One chain: its figures, the recovery that weighs most, timeline, quantities, costs and open outages.

import { card, element, figures, quiet, row, table } from "./dom.js";
import { DAYS_PER_YEAR, amount, count, date, days } from "./format.js";
import { timeline } from "./timeline.js";

const MOST_CYCLES = 40;
const CARD_PADDING = 34;
const WARNINGS = {
  window_extended: "Recovery takes more cycles than the chain's recovery window.",
  carry_over_overstated: "Equation (30) carries over more than the real delay. Policy optimal would lose fewer sales.",
  end_assumed: "The outage has no reported end, so one is assumed.",
  estimate_passed: "The outage was reported open after its stated end. The plan still trusts that end.",
  planned_as_full: "The outage leaves some capacity, but is planned as full.",
  replans_past: "A lot is moved to before the report. Set keep_past in the chain to prevent that.",
  held_until_report: "The line is taken to have waited for a late report, as the chain keeps its past.",
  history_settled: "The oldest cycles were not planned again.",
};

export const warnings = plan => plan.warnings.map(code => element("p", { class: "warning" }, WARNINGS[code] ?? code));

export function chainSections({ chain, schedule, outages }, width) {
  const { recovery } = chain;
  const inRecovery = schedule.cycles.filter(({ cycle }) => recovery && recovery.first_cycle <= cycle && cycle <= recovery.last_cycle);
  return [
    overview(chain, outages),
    card("Outages and lots", timeline(chain, schedule, outages, width - CARD_PADDING)),
    card(recovery ? `Quantities in the recovery from ${recovery.outage_id}` : "Quantities of each cycle", quantities(chain, inRecovery)),
    element("div", { class: "pair" }, card("Costs of this recovery", costs(recovery)), card("Open outages", openOutages(outages))),
  ];
}

function overview(chain, outages) {
  const { recovery } = chain;
  const calm = outages.length ? "No recovery is under way or ahead." : "No outage has been reported.";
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
    recovery && element("p", { id: "counted", class: "quiet" }, whatIsCounted(chain)),
    recovery && element("h3", {}, `Outage ${recovery.outage_id}`),
    element("p", { id: "explanation" }, recovery?.explanation ?? `${calm} The chain follows its ideal plan.`),
    recovery && warnings(recovery),
    overdue > 0 && element("p", { class: "warning" },
      `${count(overdue, "outage")} still open past the estimated end. The plan takes supply to be back.`),
  );
}

function whatIsCounted({ form, cost_at_risk: total, recovery }) {
  if (form === "paper") return "Back orders and lost sales in the last recovery window.";
  const counted = "Back orders and lost sales in the lots that have not ended yet.";
  return amount(recovery.cost_at_risk) === amount(total)
    ? counted
    : `${counted} The outage below accounts for ${amount(recovery.cost_at_risk)}, and others for the rest.`;
}

function quantities({ chain, ideal }, inRecovery) {
  const cycles = inRecovery.slice(0, MOST_CYCLES);
  const line = (name, read) => row(name, [
    amount(read(ideal)),
    ...cycles.map(cycle => element("td", { class: read(cycle) < read(ideal) && "cut" }, amount(read(cycle)))),
  ]);
  const group = name => element("tr", {}, element("th", { colspan: cycles.length + 2, scope: "rowgroup" }, name));
  const sum = values => Object.values(values).reduce((total, value) => total + value, 0);
  return [
    table(["Units", "Ideal", ...cycles.map(cycle => `Cycle ${cycle.cycle}`)], [
      row("Lot starts", ["", ...cycles.map(cycle => (cycle.production ? date(cycle.starts_at, false) : "dropped"))]),
      row("Days late", ["0", ...cycles.map(cycle => (cycle.production ? (cycle.delay_years * DAYS_PER_YEAR).toFixed(1) : ""))]),
      line("Production", cycle => cycle.production),
      group("From suppliers"),
      chain.materials.map(({ id, supplier }) => line(`${supplier}: ${id}`, cycle => cycle.supply[id])),
      group("To retailers"),
      chain.retailers.map(({ id }) => line(id, cycle => cycle.deliveries[id])),
      line("Of which back-ordered", cycle => sum(cycle.back_orders ?? {})),
    ]),
    inRecovery.length > MOST_CYCLES && quiet(`The first ${MOST_CYCLES} of ${inRecovery.length} cycles. The API has them all.`),
  ];
}

function costs(recovery) {
  if (!recovery) return quiet("There is nothing to recover from.");
  const { back_orders: _, lost_sales: __, total, ...terms } = recovery.costs;
  const label = name => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
  const line = (name, cost, attributes) => row(label(name), [amount(cost), `${Math.round((100 * cost) / total)}%`], attributes);
  return [
    table([`Over ${count(recovery.last_cycle - recovery.first_cycle + 1, "cycle")}`, "Cost", "Share"], [
      Object.entries(terms).map(([name, cost]) => line(name, cost)),
      line("total", total, { class: "total" }),
    ]),
    quiet("The total includes the normal running cost, and lots that have ended."),
  ];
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
