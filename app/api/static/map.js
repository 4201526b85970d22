// The interest map: centers, and the items that each of them moves most.

import { element, fill, nameOf, note } from "./dom.js";
import { layOut } from "./layout.js";
import { badge } from "./widgets.js";

const SVG = "http://www.w3.org/2000/svg";

export function drawMap(map, view, answers) {
  const width = map.clientWidth;
  const roomy = width > 620;
  const centers = answers.flatMap(({ rated, discovered }) => [
    ...rated.slice(0, roomy ? 3 : 2).map((center) => ({ ...center, rated: true })),
    ...discovered.slice(0, roomy ? 2 : 1).map((center) => ({ ...center, rated: false })),
  ]);
  if (!centers.length) {
    map.style.height = "";
    const why = view.person.ratings.size ? "Nothing stands out yet. Rate" : "Rate";
    return fill(map, note(`${why} a few things that you love or loathe, and their surroundings appear here.`));
  }

  const nodes = new Map(centers.map((center) => [center.item_id, nodeFor(view, center)]));
  const edges = centers.flatMap((center) =>
    center.influences.slice(0, roomy ? 3 : 2).map((item) => {
      if (!nodes.has(item.item_id)) nodes.set(item.item_id, nodeFor(view, item));
      return { from: nodes.get(center.item_id), to: nodes.get(item.item_id), effect: item.effect };
    }));

  const canvas = document.createElementNS(SVG, "svg");
  canvas.ariaHidden = "true";
  const boxes = [...nodes.values()];
  fill(map, canvas, boxes.map((node) => node.button));
  for (const node of boxes) Object.assign(node, { width: node.button.offsetWidth, height: node.button.offsetHeight });
  map.style.height = `${layOut(boxes, edges, width)}px`;
  for (const { button, x, y, width, height } of boxes) {
    Object.assign(button.style, { left: `${Math.round(x - width / 2)}px`, top: `${Math.round(y - height / 2)}px` });
  }
  const strongest = Math.max(...edges.map((edge) => Math.abs(edge.effect)), 1e-9);
  canvas.append(...edges.map((edge) => line(edge, strongest)));
}

function nodeFor(view, item) {
  const side = { positive: 1, negative: -1 }[item.polarity] ?? 0;
  const kind = side ? `center ${item.polarity} ${item.rated ? "rated" : "discovered"}` : "";
  const role = side ? `, ${item.rated ? "rated" : "discovered"} ${item.polarity} center` : "";
  const label = `${nameOf(item)}${role}, ${item.rated ? "rated" : "predicted"} ${Number(item.rating.toFixed(2))}`;
  const button = element(
    "button",
    { type: "button", class: `node ${kind}`, title: label, "aria-label": label, "data-key": item.item_id, onclick: () => view.open(item) },
    side !== 0 && element("span", { class: "sign" }, side > 0 ? "▲" : "▼"),
    element("span", { class: "label" }, nameOf(item)),
    badge(view, item.rating, item.rated),
  );
  return { button, side };
}

function line({ from, to, effect }, strongest) {
  const drawn = document.createElementNS(SVG, "line");
  const thickness = 1 + 3.5 * Math.sqrt(Math.abs(effect) / strongest);
  const attributes = { x1: from.x, y1: from.y, x2: to.x, y2: to.y, "stroke-width": thickness };
  for (const entry of Object.entries(attributes)) drawn.setAttribute(...entry);
  drawn.classList.add(effect > 0 ? "positive" : "negative");
  return drawn;
}
