// The view of one person: what they have done, what they could do, and the service's answers.

import { latestOnly, reporting } from "./actions.js";
import { call } from "./api.js";
import { describe } from "./detail.js";
import { closeDialog, openDialog, refreshDialog } from "./dialog.js";
import { byId, count, element, fill, nameOf, note } from "./dom.js";
import { BRANCHES, drawMap } from "./map.js";
import { Person } from "./person.js";
import { rowNotes, ruleLabel } from "./rows.js";
import { setUpRestrictions, showTaste } from "./taste.js";
import { badge, dismissButton, eventButton, eventButtons, itemLink, ratingButtons } from "./widgets.js";

const LISTED = 8;
const HISTORY_LISTED = 200;
const CART_LISTED = 5;
// The built-in `again` also has what was only viewed or rated.
const DRAFTS = { "bought again": { source: "again", repeat_kind: ["use"], limit: LISTED } };

// The user that the page names, or null for a visitor.
export const picked = { userId: null, isLoaded: true };
let foundItems = [];
let storing = Promise.resolve();

// The page adds what the data has: `scale`, `hasRatings`, `hasEvents` and `words`.
export const view = {
  // The last person that was loaded. They are shown only while they are the one that is `picked`.
  person: new Person(),
  open: reporting((item) => openDialog(item, (one) => describe(view, one))),
  add: reporting((item, done) => {
    view.person.add(item, done);
    return refreshPerson();
  }),
  remove: reporting((row) => {
    view.person.remove(row);
    return refreshPerson();
  }),
};

const refreshResults = latestOnly(
  () => {
    const { person, hasRatings, hasEvents } = view;
    const cart = hasEvents ? person.cart.slice(0, CART_LISTED) : [];
    const shelf = [cart.length > 0 && "together", "recommendations", hasEvents && "bought again", "interests", "trending"].filter(Boolean);
    return Promise.all([
      person.ask("page", { shelf, item: cart.map((event) => event.item_id) }, { shelves: DRAFTS }),
      hasRatings ? person.ask("predictions", { limit: LISTED, series: "next", view: "basic" }) : { predictions: [] },
      person.ask("interest-centers", { influences: BRANCHES, series: "next" }),
      cart,
    ]);
  },
  ([{ shelves }, { predictions }, centers, cart]) => {
    const rowsOf = (name) => shelves.filter((row) => row.name === name);
    showInsteadOfResults(null);
    showRanked("recommendations", rowsOf("recommendations"));
    showRanked("predictions", [{ items: predictions }]).hidden = !view.hasRatings;
    showRanked("again", rowsOf("bought again")).hidden = !rowsOf("bought again")[0]?.items.length;
    showRanked("cart-shelf", rowsOf("together")).hidden = !cart.length;
    fill(byId("cart"), cart.map((event) => element("li", {}, element("div", {}, itemLink(view, event)), eventButton(view, event, "use"), removeFromCartButton(event))));
    drawMap(byId("map"), view, centers);
    showRows([...rowsOf("interests"), ...rowsOf("trending")].filter((row) => row.items.length));
  },
  (error) => showInsteadOfResults(`The lists could not be loaded. ${error.message}`, { failed: true }));

// Lists that are another person's, or out of date, give way to a message. With null, the lists return.
function showInsteadOfResults(message, { failed = false } = {}) {
  byId("results").hidden = message !== null;
  byId("no-results").hidden = message === null;
  byId("no-results-note").textContent = message;
  byId("no-results-note").className = failed ? "error" : "note";
  byId("try-again").hidden = !failed;
}

const refreshSearch = latestOnly(
  () => call("GET", "items", { query: { q: byId("search").value, limit: LISTED } }),
  ({ items, total }) => {
    byId("found-note").textContent = byId("search").value.trim() ? `${count(total, "item")} found` : "The best-known items";
    foundItems = items;
    showFound();
  });

function showFound() {
  byId("try-card").hidden = !picked.isLoaded;
  fill(byId("found"), picked.isLoaded && foundItems.map(toTry));
}

// Returns the list's card. A stored shelf of the same name may have several rows.
function showRanked(id, rows) {
  const entries = rows.flatMap((row) => row.items).map((entry) =>
    element("li", {}, element("div", {}, itemLink(view, entry), ruleLabel(entry), note(entry.reason)),
      badge(view, entry.rating, false), view.hasEvents && eventButton(view, entry, "like"), dismissButton(view, entry)));
  const notes = rows.flatMap(rowNotes).map((one) => element("li", {}, one));
  fill(byId(id), notes, entries.length ? entries : element("li", {}, note("Nothing is left.")));
  return byId(id).parentElement;
}

function showRows(rows) {
  byId("shelves-card").hidden = !rows.length;
  fill(byId("shelves"), rows.map((row) =>
    element("section", {},
      element("h3", {}, row.heading ?? (row.source === "trending" ? "Trending" : row.name)),
      rowNotes(row),
      element("ul", { class: "ranked" }, row.items.map((entry) =>
        element("li", { title: entry.reason }, element("div", {}, itemLink(view, entry), ruleLabel(entry)), badge(view, entry.rating, false), dismissButton(view, entry)))))));
}

function toTry(item) {
  return element("li", {}, itemLink(view, item), ratingButtons(view, item), eventButtons(view, item));
}

function removeFromCartButton(event) {
  // Or else the like of an earlier day would take its place in the cart.
  const removeLikes = reporting(() => {
    const cartEntry = () => view.person.cart.find((one) => one.item_id === event.item_id);
    while (cartEntry()) view.person.remove(cartEntry());
    return refreshPerson();
  });
  return element("button", { type: "button", "aria-label": `Remove ${nameOf(event)}`, onclick: removeLikes }, "Remove");
}

function eventRow(event) {
  const day = event.timestamp === null ? "" : `, ${new Date(1000 * event.timestamp).toISOString().slice(0, 10)}`;
  return element("li", {},
    element("div", {}, itemLink(view, event), note(view.words.done[event.kind] + day)),
    element("button", { type: "button", "aria-label": `Undo ${nameOf(event)}`, onclick: () => view.remove(event) }, "Undo"));
}

function showHistory({ ratings, events }) {
  const best = [...ratings.values()].sort((a, b) => b.rating - a.rating);
  const more = best.length > HISTORY_LISTED && element("li", {}, note("Search for an item to see the others."));
  byId("rated-title").textContent = count(ratings.size, "rating");
  byId("rated").parentElement.hidden = !view.hasRatings;
  fill(byId("rated"), best.slice(0, HISTORY_LISTED).map((item) => element("li", {}, itemLink(view, item), ratingButtons(view, item))), more);
  byId("events-title").textContent = count(events.length, "event");
  byId("events").parentElement.hidden = !events.length;
  fill(byId("events"), events.slice(0, HISTORY_LISTED).map(eventRow));
}

function showChanges() {
  const { userId, changes, isStoring, failure, mayBeStored } = view.person;
  const what = `${count(changes, "change")} to user ${userId}`;
  let text = `${what}, not stored`;
  if (isStoring) text = `Storing the changes to user ${userId}…`;
  else if (mayBeStored) text = `${what}, not confirmed. ${failure.message} Either all that was sent is stored, or none of it. Storing again is safe.`;
  else if (failure) text = `${what}, not stored. ${failure.message}`;
  byId("changes-note").textContent = text;
  byId("changes").hidden = !picked.isLoaded || userId === null || !(changes || isStoring);
  byId("changes").classList.toggle("failed", failure !== null);
  // Leaving the user now would lose the changes if storing them fails.
  for (const id of ["store", "discard", "show-user", "random-user", "be-visitor"]) byId(id).disabled = isStoring;
}

// Everything about the person that needs no answer from the service.
function showOwnParts() {
  const { userId, isLoaded } = picked;
  byId("who").textContent = userId === null ? "A visitor" : `User ${userId}`;
  byId("who-note").textContent = userId === null ? "What a visitor does is not stored." : "You try things on a copy of this user.";
  byId("who-note").hidden = byId("history").hidden = !isLoaded;
  for (const name of ["cart", "again"]) byId(`${name}-title`).textContent = view.words[name];
  byId("try-title").textContent = view.hasRatings ? "Rate something" : "Shop for something";
  showChanges();
  showFound();
  showHistory(view.person);
  showTaste(view);
}

export async function refreshPerson() {
  showOwnParts();
  if (picked.isLoaded) await Promise.all([refreshResults(), refreshSearch(), refreshDialog()]);
}

const loadPerson = latestOnly(
  async (userId) => {
    await storing;
    if (userId === null) return new Person();
    const hasChanges = userId === view.person.userId && view.person.changes > 0;
    return hasChanges ? view.person : Person.load(userId);
  },
  (person) => {
    view.person = person;
    picked.isLoaded = true;
    return refreshPerson();
  },
  (error) => showInsteadOfResults(error.message, { failed: true }));

// Until the user is loaded, nothing of the previous one is shown or can be stored. What was tried on
// the previous one is dropped only then, so a mistyped id loses nothing.
export function showPerson(userId) {
  Object.assign(picked, { userId, isLoaded: false });
  refreshResults.cancel();
  closeDialog();
  byId("user").value = userId ?? "";
  showInsteadOfResults("Loading…");
  showOwnParts();
  return loadPerson(userId);
}

async function storeChanges() {
  const { person } = view;
  storing = person.store();
  showChanges();
  await storing;
  showChanges();
  if (!person.failure) return refreshPerson();
  if (byId("changes").checkVisibility()) return byId("store").focus();
  // The address has led elsewhere meanwhile, so the notice is out of sight.
  throw new Error(byId("changes-note").textContent);
}

setUpRestrictions(view);
byId("search").oninput = reporting(refreshSearch);
byId("try-again").onclick = reporting(() => {
  if (!picked.isLoaded) return showPerson(picked.userId);
  showInsteadOfResults("Loading…");
  return refreshPerson();
});
byId("discard").onclick = reporting(() => {
  view.person = new Person();
  return showPerson(picked.userId);
});
byId("store").onclick = reporting(storeChanges);
