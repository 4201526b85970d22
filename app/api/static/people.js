// The view of one person: what they have done, what they could do, and the service's answers.

import { latestOnly, reporting } from "./actions.js";
import { call } from "./api.js";
import { describe } from "./detail.js";
import { closeDialog, openDialog, refreshDialog } from "./dialog.js";
import { byId, count, element, fill, nameOf, note } from "./dom.js";
import { showHistory } from "./history.js";
import { BRANCHES, drawMap } from "./map.js";
import { Person } from "./person.js";
import { rowNotes, ruleLabel } from "./rows.js";
import { setUpRestrictions, showTaste } from "./taste.js";
import { similarUserRows, userLink } from "./users.js";
import { badge, dismissButton, eventButton, eventButtons, itemLink, ratingButtons } from "./widgets.js";

const LISTED = 8;
const CART_LISTED = 5;
const CART_LOOKED_UP = 25;
// The built-in `again` also has what was only viewed or rated.
const DRAFTS = { "bought again": { source: "again", repeat_kind: ["use"], limit: LISTED } };

// The user that the page names, or null for a visitor.
export const picked = { userId: null, isLoaded: true };
// The people who have changes that are not stored, by user id, and the visitor under null. They outlast a visit to another user.
const tried = new Map();
let foundItems = [];
let storing = Promise.resolve();

// The page adds what the data has: `scale`, `hasRatings`, `hasEvents` and `words`.
export const view = {
  // The last person that was loaded. They are shown only while they are the one that is `picked`.
  person: new Person(),
  open: reporting((item) => openDialog(item, (one) => describe(view, one))),
  add: (item, done) => change((person) => person.add(item, done)),
  remove: (row) => change((person) => person.remove(row)),
};

const change = reporting((edit) => {
  edit(view.person);
  tried.set(view.person.userId, view.person);
  byId("stored").hidden = true;
  return refreshPerson();
});

export const unstoredPeople = () => [...tried.values()].filter((person) => person.changes > 0);

// The latest products in the cart. The catalog names them, and leaves out those that are hidden.
async function cartOf(person) {
  const productIds = person.cart.slice(0, CART_LOOKED_UP);
  if (!productIds.length) return [];
  const { items } = await call("GET", "items", { query: { id: productIds, limit: CART_LOOKED_UP } });
  return productIds.flatMap((id) => items.filter((item) => item.item_id === id)).slice(0, CART_LISTED);
}

const refreshResults = latestOnly(
  async () => {
    const { person, hasRatings, hasEvents } = view;
    const cart = hasEvents ? await cartOf(person) : [];
    const shelf = [cart.length > 0 && "together", "recommendations", hasEvents && "bought again", "interests", "trending"].filter(Boolean);
    return Promise.all([
      person.ask("page", { shelf, item: cart.map((item) => item.item_id) }, { shelves: DRAFTS }),
      hasRatings ? person.ask("predictions", { limit: LISTED, series: "next", view: "basic" }) : { predictions: [] },
      person.ask("interest-centers", { influences: BRANCHES, series: "next" }),
      similarUserRows(person),
      cart,
    ]);
  },
  ([{ shelves }, { predictions }, centers, similarUsers, cart]) => {
    const rowsOf = (name) => shelves.filter((row) => row.name === name);
    showInsteadOfResults(null);
    showRanked("recommendations", rowsOf("recommendations"));
    showRanked("predictions", [{ items: predictions }]).hidden = !view.hasRatings;
    showRanked("again", rowsOf("bought again")).hidden = !rowsOf("bought again")[0]?.items.length;
    showRanked("cart-shelf", rowsOf("together")).hidden = !cart.length;
    fill(byId("cart"), cart.map((item) => element("li", {}, element("div", {}, itemLink(view, item)), eventButton(view, item, "use"), removeFromCartButton(item))));
    fill(byId("similar-users"), similarUsers);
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

function removeFromCartButton(item) {
  const onclick = () => change((person) => person.removeFromCart(item.item_id));
  return element("button", { type: "button", "aria-label": `Remove ${nameOf(item)}`, onclick }, "Remove");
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
  const others = unstoredPeople().filter((person) => ![null, picked.userId].includes(person.userId));
  fill(byId("unstored"), others.map((person) => element("li", { class: "note" }, userLink(person.userId), ` has ${count(person.changes, "change")}, not stored.`)));
  byId("unstored").hidden = !others.length;
  // Whether storing has worked is said on this user's screen.
  for (const id of ["store", "discard", "show-user", "random-user", "be-visitor"]) byId(id).disabled = isStoring;
}

// Everything about the person that needs no answer from the service.
function showOwnParts() {
  const { userId, isLoaded } = picked;
  byId("who").textContent = userId === null ? "A visitor" : `User ${userId}`;
  byId("who-note").textContent = userId === null ? "What a visitor does is not stored." : "You try things on a copy of this user.";
  byId("who-note").hidden = byId("history").hidden = !isLoaded;
  for (const name of ["cart", "again"]) byId(`${name}-title`).textContent = view.words[name];
  byId("skip-to-predictions").hidden = !view.hasRatings;
  byId("try-title").textContent = view.hasRatings ? "Rate something" : "Shop for something";
  showChanges();
  showFound();
  showHistory(view);
  showTaste(view);
}

export async function refreshPerson() {
  showOwnParts();
  if (picked.isLoaded) await Promise.all([refreshResults(), refreshSearch(), refreshDialog()]);
}

const loadPerson = latestOnly(
  async (userId) => {
    await storing;
    if (tried.get(userId)?.changes > 0) return tried.get(userId);
    return userId === null ? new Person() : Person.load(userId);
  },
  (person) => {
    view.person = person;
    picked.isLoaded = true;
    return refreshPerson();
  },
  (error) => showInsteadOfResults(error.message, { failed: true }));

// Until the user is loaded, nothing of the previous one is shown or can be stored.
export function showPerson(userId) {
  Object.assign(picked, { userId, isLoaded: false });
  refreshResults.cancel();
  closeDialog();
  byId("stored").hidden = true;
  byId("user").value = userId ?? "";
  showInsteadOfResults("Loading…");
  showOwnParts();
  return loadPerson(userId);
}

export const forgetChanges = (userId) => tried.delete(userId);

async function storeChanges() {
  const { person } = view;
  const confirmation = `Stored ${count(person.changes, "change")} to user ${person.userId}.`;
  storing = person.store();
  showChanges();
  await storing;
  const hadFocus = byId("changes").contains(document.activeElement);
  showChanges();
  if (!person.failure) {
    // What was tried meanwhile keeps the notice of changes in this place.
    byId("stored").hidden = !byId("changes").hidden;
    byId("stored-note").textContent = confirmation;
    if (hadFocus) byId("close-stored").focus();
    return refreshPerson();
  }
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
  forgetChanges(picked.userId);
  return showPerson(picked.userId);
});
byId("close-stored").onclick = () => (byId("stored").hidden = true);
for (const id of ["recommendations", "predictions"]) byId(`skip-to-${id}`).onclick = () => byId(id).querySelector("button")?.focus();
byId("store").onclick = reporting(storeChanges);
