// One chain: its figures, the recovery that weighs most, timeline, quantities, costs and outages.

import { chainPath, request } from "./api.js";
import { thisHour } from "./clock.js";
import { button, card, drawIfChanged, element, figures, quiet, row, table } from "./dom.js";
import { DAYS_PER_YEAR, amount, count, date, days } from "./format.js";
import { openOutageForm } from "./outage-form.js";
import { outageList, overdueWarning } from "./outages.js";
import { timeline } from "./timeline.js";
import { warnings } from "./warnings.js";
import { offerWhatIf } from "./what-if.js";

const MOST_CYCLES = 40;
const CARD_PADDING = 34;

export function chainPage(chainId) {
  const node = element("div", { class: "stack" });
  let details = {};
  async function update() {
    const chain = await request(chainPath(chainId));
    const key = JSON.stringify([chain, thisHour()]);
    if (key !== details.key) {
      const [schedule, { outages }] = await Promise.all(["/schedule", "/outages"].map(part => request(chainPath(chainId, part))));
      details = { key, chain, schedule, outages };
    }
    if (!node.isConnected) return;
    drawIfChanged(node, [details.key, node.clientWidth], () => sections(details, node.clientWidth));
    offerWhatIf(chain);
  }
  return { node, update };
}

// What the outage form needs to know of a chain.
function asTarget({ chain_id: chainId, form, chain: { materials } }) {
  const names = { supplier: materials.map(({ supplier }) => supplier), material: materials.map(({ id }) => id) };
  return {
    kind: "chain",
    chainId,
    isPaperForm: form === "paper",
    fields: { supplier: "Supplier", material: "Material" },
    names: async field => [...new Set(names[field])],
  };
}

function sections({ chain, schedule, outages }, width) {
  const { recovery } = chain;
  const inRecovery = schedule.cycles.filter(({ cycle }) => recovery && recovery.first_cycle <= cycle && cycle <= recovery.last_cycle);
  return [
    overview(chain, outages),
    card("Outages and lots", timeline(chain, schedule, outages, width - CARD_PADDING)),
    card(recovery ? `Quantities in the recovery from ${recovery.outage_id}` : "Quantities of each cycle", quantities(chain, inRecovery)),
    element("div", { class: "pair" }, card("Costs of this recovery", costs(recovery)), card("Outages", outageList(asTarget(chain), outages))),
  ];
}

function overview(chain, outages) {
  const { recovery } = chain;
  const calm = outages.length ? "No recovery is under way or ahead." : "No outage has been reported.";
  return element("section", { class: "card" },
    element("div", { class: "heading" },
      element("h2", { class: "title" }, chain.chain_id),
      button("Report an outage", () => openOutageForm("report", asTarget(chain)), { class: "main" })),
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
    overdueWarning(outages),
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
