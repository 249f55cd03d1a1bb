// Shows the page that the address names, and keeps it up to date by polling.

import { chainPage } from "./chain.js";
import { byId, card, element, fill } from "./dom.js";
import { setZone } from "./format.js";
import { networkPage } from "./network.js";
import { loadOverview, showOverview } from "./overview.js";
import { refreshRejections } from "./rejections.js";
import { offerWhatIf } from "./what-if.js";

const PAGE_EVERY = 1500;
const REJECTIONS_EVERY = 5000;
const PAGES = { chain: chainPage, network: networkPage };
let mostAtRisk;
let shown;
let latestRefresh = 0;

function chosen(listed) {
  const address = new URLSearchParams(location.hash.slice(1));
  const kind = Object.keys(PAGES).find(name => address.has(name));
  if (!kind) return mostAtRisk;
  return listed.find(entry => entry.chain_id === address.get(kind)) ?? { kind, chain_id: address.get(kind) };
}

function show(key, build) {
  if (shown?.key !== key) {
    setZone(undefined);
    shown = { key, ...build() };
    fill(byId("chain"), shown.node);
    offerWhatIf(undefined);
  }
  return shown;
}

async function refreshPage({ kind, chain_id: chainId }) {
  const unknown = `unknown ${kind} ${chainId}`;
  // Until an unknown id appears, its page is tried out of sight, so that the message does not flicker.
  const wasUnknown = shown?.key === unknown;
  const page = wasUnknown ? PAGES[kind](chainId) : show(`${kind} ${chainId}`, () => PAGES[kind](chainId));
  try {
    await page.update();
    if (wasUnknown && shown.key === unknown) show(`${kind} ${chainId}`, () => PAGES[kind](chainId));
  } catch (error) {
    if (error.status !== 404) throw error;
    if (page === shown) show(unknown, () => ({ node: card(`Unknown ${kind}`, element("p", {}, `No ${kind} is named ${chainId}.`)) }));
  }
}

const nothingYet = () => ({
  node: card("Nothing to plan yet", element("p", {},
    "Publish a chain or a network with ", element("code", {}, "replan chain apply FILE"), ". It will appear here.")),
});

function showConnection(error) {
  byId("connection").textContent = error ? "Not updating" : "Live";
  byId("connection").classList.toggle("live", !error);
  byId("trouble").hidden = !error;
  if (error) byId("trouble").textContent = `${error.message} What is shown may be out of date. Trying again.`;
}

async function refresh() {
  const number = ++latestRefresh;
  try {
    const overview = await loadOverview(byId("search").value);
    if (number !== latestRefresh) return;
    mostAtRisk ??= overview.entries[0];
    const selected = chosen(overview.entries);
    showOverview(overview, selected?.chain_id);
    if (selected) await refreshPage(selected);
    else show("nothing", nothingYet);
    showConnection();
  } catch (error) {
    showConnection(error);
  }
}

async function repeat(action, pause) {
  if (!document.hidden) await action();
  setTimeout(repeat, pause, action, pause);
}

addEventListener("hashchange", async () => {
  await refresh();
  // On a phone, the list stands above the page.
  if (byId("chain").offsetTop > byId("chains").offsetTop) byId("chain").scrollIntoView();
});
addEventListener("replanned", refresh);
byId("search").addEventListener("input", refresh);
repeat(refresh, PAGE_EVERY);
repeat(refreshRejections, REJECTIONS_EVERY);
