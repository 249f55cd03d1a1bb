// Polls the API, and redraws a part of the page only when its data has changed.

import { chainPath, request } from "./api.js";
import { chainSections } from "./chain.js";
import { card, element, quiet } from "./dom.js";
import { amount, count, date } from "./format.js";
import { offerWhatIf } from "./what-if.js";

const CHAINS_EVERY = 1500;
const REJECTIONS_EVERY = 5000;
const byId = id => document.getElementById(id);
const drawn = new Map();
let defaultChain;
let latestRefresh = 0;

function draw(id, data, build) {
  const fingerprint = JSON.stringify(data);
  if (drawn.get(id) === fingerprint) return;
  drawn.set(id, fingerprint);
  const scrolled = () => [...byId(id).querySelectorAll(".scroll, ul")];
  const positions = scrolled().map(node => [node.scrollLeft, node.scrollTop]);
  byId(id).replaceChildren(...[build()].flat().filter(Boolean));
  scrolled().forEach((node, index) => node.scrollTo(...(positions[index] ?? [0, 0])));
}

async function loadChain(chainId) {
  let chain;
  try {
    chain = await request(chainPath(chainId));
  } catch (error) {
    if (error.status === 404) return undefined;
    throw error;
  }
  const [schedule, { outages }] = await Promise.all([
    request(chainPath(chainId, "/schedule")),
    request(chainPath(chainId, "/outages")),
  ]);
  return { chain, schedule, outages };
}

function chainList({ chains, total }, selected, search) {
  if (!total) return quiet(search ? "No chain matches." : "No chains yet.");
  const item = chain => element("li", {}, element("a",
    { href: `#${new URLSearchParams({ chain: chain.chain_id })}`, "aria-current": chain.chain_id === selected && "page" },
    element("span", {}, chain.chain_id),
    element("strong", {}, amount(chain.cost_at_risk)),
    element("span", { class: "quiet" }, `${count(chain.version, "plan")} · ${count(chain.open_outages, "open outage")}`),
  ));
  return [
    element("ul", {}, chains.map(item)),
    total > chains.length && quiet(`The first ${chains.length} of ${amount(total)}. Search for the others.`),
  ];
}

function withoutChain(selected) {
  return selected === undefined
    ? card("Nothing to plan yet", element("p", {}, "Publish a chain with ", element("code", {}, "replan chain apply FILE"), ". It will appear here."))
    : card("Unknown chain", element("p", {}, `No chain is named ${selected}.`));
}

function showConnection(error) {
  byId("connection").textContent = error ? "Not updating" : "Live";
  byId("connection").classList.toggle("live", !error);
  byId("trouble").hidden = !error;
  if (error) byId("trouble").textContent = `${error.message} What is shown may be out of date. Trying again.`;
}

async function refreshChains() {
  const refresh = ++latestRefresh;
  const search = byId("search").value;
  try {
    const page = await request(`v1/chains?${new URLSearchParams({ search })}`);
    defaultChain ??= page.chains[0]?.chain_id;
    const selected = new URLSearchParams(location.hash.slice(1)).get("chain") ?? defaultChain;
    const details = selected === undefined ? undefined : await loadChain(selected);
    if (refresh !== latestRefresh) return;

    const width = byId("chain").clientWidth;
    draw("chains", [page, selected, search], () => chainList(page, selected, search));
    draw("chain", [details, selected, width, new Date().getUTCHours()], () => (details ? chainSections(details, width) : withoutChain(selected)));
    offerWhatIf(details?.chain);
    showConnection();
  } catch (error) {
    showConnection(error);
  }
}

async function refreshRejections() {
  const item = rejection => element("li", {}, rejection.reason, quiet([
    rejection.chain_id, rejection.event_id, date(rejection.timestamp_ms),
    `partition ${rejection.partition}, offset ${rejection.offset}`,
  ].filter(Boolean).join(" · ")));
  try {
    const { rejections } = await request("v1/rejections?limit=10");
    draw("rejections", rejections, () => (rejections.length ? element("ul", {}, rejections.map(item)) : quiet("None.")));
  } catch (error) {
    draw("rejections", error.message, () => element("p", { class: "error" }, error.message));
  }
}

async function repeat(refresh, pause) {
  if (!document.hidden) await refresh();
  setTimeout(repeat, pause, refresh, pause);
}

addEventListener("hashchange", refreshChains);
byId("search").addEventListener("input", refreshChains);
repeat(refreshChains, CHAINS_EVERY);
repeat(refreshRejections, REJECTIONS_EVERY);
