// The view of one person: what they have done, what they could do, and the service's answers.

import { latestOnly, reporting } from "./actions.js";
import { call } from "./api.js";
import { describe } from "./detail.js";
import { openDialog, refreshDialog } from "./dialog.js";
import { byId, count, element, fill, nameOf, note } from "./dom.js";
import { BRANCHES, drawMap } from "./map.js";
import { Person } from "./person.js";
import { loadShelves, showShelves } from "./shelves.js";
import { badge, dismissButton, eventButton, eventButtons, itemLink, ratingButtons } from "./widgets.js";

const LISTED = 8;
const HISTORY_LISTED = 200;
const CART_LISTED = 5;

// The page adds what the data has: `scale`, `hasRatings`, `hasEvents` and `words`.
export const view = {
  person: new Person(),
  open: reporting((item) => openDialog(item, (one) => describe(view, one))),
  add: reporting((item, done) => {
    view.person.add(item, done);
    return refreshPerson();
  }),
  remove: reporting((item, kind) => {
    view.person.remove(item, kind);
    return refreshPerson();
  }),
};

const refreshResults = latestOnly(
  () => {
    const { person, hasRatings, hasEvents } = view;
    const list = (route, query) => person.ask(route, { limit: LISTED, series: "next", view: "basic", ...query }).then((answer) => answer[route]);
    const centers = person.ask("interest-centers", { influences: BRANCHES, series: "next" });
    const cart = hasEvents ? person.cart.slice(0, CART_LISTED) : [];
    const inCart = cart.map((event) => event.item_id);
    return Promise.all([
      list("recommendations"),
      hasRatings ? list("predictions") : [],
      hasEvents ? list("recommendations", { repeats: "only", repeat_kind: "use", exclude: inCart }) : [],
      cart,
      cart.length ? list("recommendations", { like: inCart, limit: CART_LISTED }) : [],
      centers,
      centers.then((found) => loadShelves(person, found)),
    ]);
  },
  ([recommendations, predictions, again, cart, withCart, centers, shelves]) => {
    showRanked("recommendations", recommendations);
    showRanked("predictions", predictions).hidden = !view.hasRatings;
    showRanked("again", again).hidden = !again.length;
    showRanked("cart-shelf", withCart).hidden = !cart.length;
    fill(byId("cart"), cart.map((event) => element("li", {}, element("div", {}, itemLink(view, event)), eventButton(view, event, "use"), removeButton(event, "Remove"))));
    drawMap(byId("map"), view, centers);
    showShelves(view, shelves);
  });

const refreshSearch = latestOnly(
  () => call("GET", "items", { query: { q: byId("search").value, limit: LISTED } }),
  ({ items, total }) => {
    byId("found-note").textContent = byId("search").value.trim() ? `${count(total, "item")} found` : "The best-known items";
    fill(byId("found"), items.map(toTry));
  });

// Returns the list's card.
function showRanked(id, entries) {
  const rows = entries.map((entry) =>
    element("li", {}, element("div", {}, itemLink(view, entry), note(entry.reason)),
      badge(view, entry.rating, false), view.hasEvents && eventButton(view, entry, "like"), dismissButton(view, entry)));
  fill(byId(id), rows.length ? rows : element("li", {}, note("Nothing is left.")));
  return byId(id).parentElement;
}

function toTry(item) {
  return element("li", {}, itemLink(view, item), ratingButtons(view, item), eventButtons(view, item));
}

function removeButton(event, verb) {
  return element("button", { type: "button", "aria-label": `${verb} ${nameOf(event)}`, onclick: () => view.remove(event, event.kind) }, verb);
}

function showHistory({ ratings, events }) {
  const best = [...ratings.values()].sort((a, b) => b.rating - a.rating);
  const more = best.length > HISTORY_LISTED && element("li", {}, note("Search for an item to see the others."));
  byId("rated-title").textContent = count(ratings.size, "rating");
  byId("rated").parentElement.hidden = !view.hasRatings;
  fill(byId("rated"), best.slice(0, HISTORY_LISTED).map((item) => element("li", {}, itemLink(view, item), ratingButtons(view, item))), more);
  byId("events-title").textContent = count(events.length, "event");
  byId("events").parentElement.hidden = !events.length;
  fill(byId("events"), events.slice(0, HISTORY_LISTED).map((event) =>
    element("li", {}, element("div", {}, itemLink(view, event), note(view.words.done[event.kind])), removeButton(event, "Undo"))));
}

export function refreshPerson() {
  const { userId, changes } = view.person;
  byId("who").textContent = userId === null ? "A visitor" : `User ${userId}`;
  byId("who-note").textContent = userId === null ? "What a visitor does is not stored." : "You try things on a copy of this user.";
  byId("changes").hidden = userId === null || !changes;
  byId("changes-note").textContent = `${count(changes, "change")} to user ${userId}, not stored`;
  for (const name of ["cart", "again"]) byId(`${name}-title`).textContent = view.words[name];
  byId("try-title").textContent = view.hasRatings ? "Rate something" : "Shop for something";
  showHistory(view.person);
  return Promise.all([refreshResults(), refreshSearch(), refreshDialog()]);
}

export const showPerson = latestOnly(
  (userId) => {
    byId("user").value = userId ?? "";
    return userId ? Person.load(userId) : new Person();
  },
  (person) => {
    view.person = person;
    return refreshPerson();
  });

byId("search").oninput = reporting(refreshSearch);
byId("discard").onclick = reporting(() => showPerson(view.person.userId));
byId("store").onclick = reporting(async () => {
  await view.person.store();
  // Someone whose last rating or event is gone is no user any more.
  const { userId, ratings, events } = view.person;
  await showPerson(ratings.size + events.length ? userId : null);
});
