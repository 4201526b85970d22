// The interest map: each center between the ratings behind it and the unrated items near it.

import { element, fill, nameOf, note } from "./dom.js";
import { preferenceButtons } from "./taste.js";
import { badge } from "./widgets.js";

const SVG = "http://www.w3.org/2000/svg";
export const BRANCHES = 3;

export function drawMap(map, view, { rated, discovered }) {
  const centers = [
    ...rated.map((center) => ({ ...center, rated: true })),
    ...discovered.map((center) => ({ ...center, rated: false })),
  ].sort((a, b) => b.share - a.share);
  if (!centers.length) return fill(map, invitation(view));
  fill(map, centers.map((center) => cluster(view, center)));
  drawEdges(map);
}

function invitation(view) {
  const step = view.hasRatings ? "Rate a few things that you love or loathe" : "Buy a few things";
  const why = view.person.ratings.size ? "Nothing stands out yet. " : "";
  return element("div", { class: "invitation" },
    note(`${why}${step}, and your interests appear here.`),
    element("button", { type: "button", class: "primary", onclick: view.showSample }, "See a sample user"));
}

function cluster(view, center) {
  const evidence = center.evidence.filter((item) => item.item_id !== center.item_id);
  const more = evidence.length - BRANCHES;
  const liked = center.polarity === "positive";
  const branch = (name, heading, items, ...rest) =>
    element("div", { class: `branch ${name}` }, items.length > 0 && note(heading), items.map((item) => leaf(view, center, item)), rest);
  return element("section", { class: `cluster ${center.polarity}`, "aria-label": center.text },
    element("header", { title: center.text },
      element("h3", {}, element("span", { class: "sign" }, liked ? "▲ " : "▼ "), nameOf(center)),
      note(center.tags.slice(0, 2).join(", ")),
      preferenceButtons(view, center, center.preference)),
    branch("evidence", center.origin === "picks" ? "along with" : "rated", evidence.slice(0, BRANCHES).map((item) => ({ ...item, rated: true })), more > 0 && note(`and ${more} more`)),
    hub(view, center),
    branch("nearby", liked ? "to try" : "to skip", center.nearby));
}

// The disc grows with the share.
function hub(view, center) {
  const share = `${Math.round(100 * center.share)}%`;
  const kind = center.rated ? "rated" : center.origin === "picks" ? "picked" : "discovered";
  return node(view, center, center, `center ${center.polarity} ${kind}`, `, ${kind} ${center.polarity} center, ${share}`,
    element("span", { class: "disc", style: { "--size": Math.sqrt(center.share) } }, share));
}

const leaf = (view, center, item) => node(view, center, item, "leaf", "", element("span", { class: "label" }, nameOf(item)));

function node(view, center, item, kind, role, face) {
  const done = view.words.done[item.kind];
  const label = `${nameOf(item)}${role}, ${done ?? `${item.rated ? "rated" : "predicted"} ${Number(item.rating.toFixed(2))}`}`;
  const key = `${center.item_id} ${item.item_id}`;
  return element(
    "button",
    { type: "button", class: `node ${kind}`, title: label, "aria-label": label, "data-key": key, onclick: () => view.open(item) },
    face,
    done ? element("span", { class: "done" }, done) : badge(view, item.rating, item.rated),
  );
}

// The browser places the boxes; this joins each to its disc, and has to run again after a resize.
export function drawEdges(map) {
  for (const cluster of map.querySelectorAll(".cluster")) {
    cluster.querySelector("svg")?.remove();
    const canvas = document.createElementNS(SVG, "svg");
    canvas.ariaHidden = "true";
    const origin = cluster.getBoundingClientRect();
    const disc = cluster.querySelector(".disc").getBoundingClientRect();
    const [x, y] = [disc.x + disc.width / 2 - origin.x, disc.y + disc.height / 2 - origin.y];
    for (const leaf of cluster.querySelectorAll(".leaf")) {
      const box = leaf.getBoundingClientRect();
      const unrated = Boolean(leaf.closest(".nearby"));
      const [endX, endY] = [(unrated ? box.left : box.right) - origin.x, box.y + box.height / 2 - origin.y];
      const bend = endX + (unrated ? -1 : 1) * Math.abs(endX - x) / 2;
      const edge = document.createElementNS(SVG, "path");
      edge.setAttribute("d", `M${x},${y} C${bend},${y} ${bend},${endY} ${endX},${endY}`);
      edge.classList.toggle("unrated", unrated);
      canvas.append(edge);
    }
    cluster.prepend(canvas);
  }
}
