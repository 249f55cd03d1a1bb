// Arranges a graph in layers, so that few links cross and none runs through a node.

const SWEEPS = 4;

// Gives the layers, each a list of places in order. A place holds a node, or is a gap through which the links of an
// earlier node pass. A link's route is the list of the places on its way.
export function layered(nodes, links) {
  const tiers = [...new Set(nodes.map(node => node.tier))].sort((one, other) => one - other);
  const layers = tiers.map(() => []), places = new Map();
  function place(key, layer, node) {
    if (!places.has(key)) {
      places.set(key, { node, layer, before: new Set(), after: new Set() });
      layers[layer].push(places.get(key));
    }
    return places.get(key);
  }
  for (const node of nodes) place(node.key, tiers.indexOf(node.tier), node);

  const routes = links.map(link => {
    const route = [places.get(link.start)], end = places.get(link.end);
    for (let layer = route[0].layer + 1; layer < end.layer; layer++) route.push(place(`${layer} ${link.start}`, layer));
    route.push(end);
    route.slice(1).forEach((next, index) => {
      next.before.add(route[index]);
      route[index].after.add(next);
    });
    return route;
  });

  layers.forEach(spread);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const layer of layers.slice(0, -1).reverse()) alignWith("after", layer);
    for (const layer of layers.slice(1)) alignWith("before", layer);
  }
  return { layers, routes };
}

const spread = layer => layer.forEach((place, index) => { place.rank = (index + 0.5) / layer.length; });

function alignWith(side, layer) {
  const middle = place => [...place[side]].reduce((sum, other) => sum + other.rank, 0) / place[side].size || place.rank;
  const wanted = new Map(layer.map(place => [place, middle(place)]));
  spread(layer.sort((one, other) => wanted.get(one) - wanted.get(other)));
}
