// Compares both policies on an imagined outage of one of the paper's chains.

import { chainPath, request } from "./api.js";
import { now } from "./clock.js";
import { element, figures, quiet } from "./dom.js";
import { DAYS_PER_YEAR, amount, count } from "./format.js";
import { warnings } from "./warnings.js";

const section = document.getElementById("what-if");
const form = section.querySelector("form");
const result = document.getElementById("what-if-result");
let current;

// Keeps what the user has typed unless the chain itself is another.
export function offerWhatIf(chain) {
  section.hidden = !chain;
  if (chain && (chain.chain_id !== current?.chain_id || chain.chain_revision !== current.chain_revision)) {
    const options = chain.chain.materials.map(({ id }) => element("option", { value: id }, id));
    form.elements.material.replaceChildren(...options);
    form.elements.start.value = new Date(Math.max(now(), Date.parse(chain.ideal.schedule_start))).toISOString().slice(0, 10);
    result.replaceChildren();
  }
  current = chain;
  document.getElementById("start-field").hidden = chain?.form === "paper";
  document.getElementById("cycles-field").hidden = chain?.form !== "paper";
}

form.addEventListener("submit", async event => {
  event.preventDefault();
  const { material, days, start, cycles } = form.elements;
  const chainId = current.chain_id;
  const timing = current.form === "paper"
    ? { duration_years: days.valueAsNumber / DAYS_PER_YEAR, cycles_since_previous: cycles.valueAsNumber }
    : { duration_days: days.valueAsNumber, started_at: start.value };
  const button = form.querySelector("button");
  button.disabled = true;
  const shown = await request(chainPath(chainId, "/what-if"), { material: material.value, ...timing })
    .then(comparison, error => [element("p", { class: "error" }, error.message)]);
  button.disabled = false;
  if (current?.chain_id === chainId) result.replaceChildren(...shown);
});

function comparison(answer) {
  return [
    element("div", { class: "pair" }, ["paper", "optimal"].map(policy => outcome(policy, answer[policy], answer.added[policy]))),
    quiet(`${answer.assumed} On top of plan version ${answer.based_on_version}. The figures leave out the normal running cost and the outages known by then.`),
  ];
}

function outcome(policy, plans, added) {
  const own = plans.findLast(plan => plan.outage_id === plan.event_id);
  return element("div", {},
    element("h3", {}, `Policy ${policy}`),
    figures({ "Added cost": amount(added.cost), "Added lost units": amount(added.lost_units) }),
    element("p", {}, own.explanation),
    warnings(own),
    plans.length > 1 && quiet(`It would also lead to ${count(plans.length - 1, "more plan")}, for other outages.`),
  );
}
