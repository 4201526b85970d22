// A shelf of "more like this" for each of the person's likes.

import { byId, element, fill, nameOf } from "./dom.js";
import { badge, dismissButton, itemLink } from "./widgets.js";

const SHELVES = 6;
const ON_A_SHELF = 4;

// No item stands on two shelves.
export async function loadShelves(person, { rated, discovered }) {
  const likes = [...rated, ...discovered].filter((center) => center.polarity === "positive").sort((a, b) => b.share - a.share);
  const shelves = await Promise.all(likes.slice(0, SHELVES).map(async (center) => {
    const { recommendations } = await person.ask("recommendations", { like: center.item_id, limit: 3 * ON_A_SHELF, series: "next", view: "basic" });
    return { center, entries: recommendations };
  }));
  const shown = new Set();
  for (const shelf of shelves) {
    shelf.entries = shelf.entries.filter((entry) => !shown.has(entry.item_id)).slice(0, ON_A_SHELF);
    for (const entry of shelf.entries) shown.add(entry.item_id);
  }
  return shelves.filter((shelf) => shelf.entries.length);
}

export function showShelves(view, shelves) {
  byId("shelves-card").hidden = !shelves.length;
  fill(byId("shelves"), shelves.map(({ center, entries }) =>
    element("section", {},
      element("h3", {}, `More like ${nameOf(center)}`),
      element("ul", { class: "ranked" }, entries.map((entry) =>
        element("li", { title: entry.reason }, element("div", {}, itemLink(view, entry)), badge(view, entry.rating, false), dismissButton(view, entry)))))));
}
