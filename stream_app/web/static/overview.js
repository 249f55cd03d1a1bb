// Chains and networks in one list, by cost at risk.

import { request, withQuery } from "./api.js";
import { now } from "./clock.js";
import { byId, drawIfChanged, element, quiet } from "./dom.js";
import { amount, count } from "./format.js";

const MOST_ENTRIES = 100;

export async function loadOverview(search) {
  const pages = await Promise.all(["networks", "chains"].map(kinds => request(withQuery(`v1/${kinds}`, { search, limit: MOST_ENTRIES }))));
  const entries = [
    ...pages[0].networks.map(network => ({ ...network, kind: "network" })),
    ...pages[1].chains.map(chain => ({ ...chain, kind: "chain" })),
  ].sort((one, other) => other.cost_at_risk - one.cost_at_risk || other.open_outages - one.open_outages);
  return { entries: entries.slice(0, MOST_ENTRIES), total: pages[0].total + pages[1].total, search };
}

export function showOverview({ entries, total, search }, selected) {
  drawIfChanged(byId("chains"), [entries, total, search, selected], () => [
    total
      ? element("ul", {}, entries.map(entry => element("li", {}, link(entry, selected))))
      : quiet(search ? "Nothing matches." : "No chains or networks yet."),
    total > entries.length && quiet(`The first ${entries.length} of ${amount(total)}. Search for the others.`),
  ]);
}

function link({ kind, chain_id: chainId, cost_at_risk: atRisk, open_outages: open, ends_at: endsAt }, selected) {
  const state = Date.parse(endsAt) <= now() ? "its plan has run out" : count(open, "open outage");
  return element("a",
    { href: `#${new URLSearchParams({ [kind]: chainId })}`, "aria-current": chainId === selected && "page", "data-key": chainId },
    element("span", {}, chainId),
    element("strong", {}, amount(atRisk)),
    element("span", { class: "quiet" }, `${kind === "network" ? "Network" : "Chain"} · ${state}`),
  );
}
