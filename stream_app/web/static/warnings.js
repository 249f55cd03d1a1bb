// The warning codes of plans, in words.

import { element } from "./dom.js";

const WARNINGS = {
  window_extended: "Recovery takes more cycles than the chain's recovery window.",
  carry_over_overstated: "Equation (30) carries over more than the real delay. Policy optimal would lose fewer sales.",
  end_assumed: "The outage has no reported end, so one is assumed.",
  estimate_passed: "The outage was reported open after its stated end. The plan still trusts that end.",
  planned_as_full: "The outage leaves some capacity, but is planned as full.",
  possible_ends_ignored: "The possible ends of the outage are ignored. Only a network is hedged, and only if they make sense.",
  replans_past: "A lot is moved to before the report. Set keep_past in the chain to prevent that.",
  held_until_report: "The line is taken to have waited for a late report, as the chain keeps its past.",
  history_settled: "The oldest cycles were not planned again.",
  past_corrected: "The report came after the outage began, so what could not be made or delivered by then is taken out of the plan.",
  horizon_passed: "The latest report is dated after the plan's last day, so it changed nothing.",
  used_before_arrival: "An open order's goods are used earlier in a period than they arrive. Plan by the day to see who is late.",
  past_reopened: "The network was published with an as_of that has passed, so its first orders lie in the past.",
  stock_in_doubt: "Goods that never came were taken to be used. Count the stock that the plan names.",
  far_above_bound: "Minimums and multiples make up over 5% of this plan's cost. A cheaper plan, or one that leaves customers less short, may exist.",
  unused_item: "The last update added an item that nothing yields or takes. Check its spelling.",
};

export const warning = text => element("p", { class: "warning" }, text);

export const warnings = plan => plan.warnings.map(code => warning(WARNINGS[code] ?? code));
