// The explorer page: what is shown, and what each action refreshes.

import { call } from "./api.js";
import { isRebuilding, setUpData, showGraph } from "./data.js";
import { describe } from "./detail.js";
import { byId, count, element, fill, nameOf, note } from "./dom.js";
import { BRANCHES, drawEdges, drawMap } from "./map.js";
import { Person } from "./person.js";
import { loadShelves, showShelves } from "./shelves.js";
import { DONE, badge, dismissButton, itemLink, ratingButtons } from "./widgets.js";

const LISTED = 8;
const RATINGS_LISTED = 200;
const SAMPLE_RATINGS = 150;
const view = { person: new Person(), scale: null, open: reporting(openItem), rate: reporting(rate), dismiss: reporting(dismiss), showSample: reporting(goToSampleUser) };
let graph, opened, pollTimer;

// Shows a failure where the user is looking.
function reporting(action) {
  return async (...args) => {
    byId("alert").hidden = true;
    try {
      await action(...args);
    } catch (error) {
      if (byId("detail").open) byId("detail-body").prepend(element("p", { class: "error", role: "alert" }, error.message));
      Object.assign(byId("alert"), { hidden: false, textContent: error.message });
    }
  };
}

// Of calls that overlap, only the last one's answer is shown.
function latestOnly(load, show) {
  let latest = 0;
  return async () => {
    const turn = ++latest;
    const loaded = await load();
    if (turn === latest) show(loaded);
  };
}

const refreshResults = latestOnly(
  () => {
    const { person } = view;
    const centers = person.ask("interest-centers", { influences: BRANCHES, series: "next" });
    return Promise.all([
      person.ask("recommendations", { limit: LISTED, series: "next" }),
      person.ask("predictions", { limit: LISTED, series: "next" }),
      centers,
      centers.then((found) => loadShelves(person, found)),
    ]);
  },
  ([{ recommendations }, { predictions }, centers, shelves]) => {
    showRanked("recommendations", recommendations, (entry) => (entry.basis === "popular" ? "Popular. " : "") + entry.reason);
    showRanked("predictions", predictions, (entry) => entry.explanation.text);
    drawMap(byId("map"), view, centers);
    showShelves(view, shelves);
    byId("predictions").parentElement.hidden = !view.hasRatings;
  });

const refreshSearch = latestOnly(
  () => call("GET", "items", { query: { q: byId("search").value, limit: LISTED } }),
  ({ items, total }) => {
    byId("found-note").textContent = byId("search").value.trim() ? `${count(total, "item")} found` : "The best-known items";
    fill(byId("found"), items.map(toRate));
  });

const refreshDetail = latestOnly(() => describe(view, opened), (content) => fill(byId("detail-body"), content));

function showRanked(id, entries, reason) {
  const rows = entries.map((entry) =>
    element("li", {}, element("div", {}, itemLink(view, entry), note(reason(entry))), badge(view, entry.rating, false), dismissButton(view, entry)));
  fill(byId(id), rows.length ? rows : element("li", {}, note("Nothing is left.")));
}

function toRate(item) {
  return element("li", {}, itemLink(view, item), ratingButtons(view, item));
}

function toUndo(event) {
  const undo = reporting(() => view.person.undo(event).then(refresh));
  return element("li", {}, element("div", {}, itemLink(view, event), note(DONE[event.kind])),
    element("button", { type: "button", "aria-label": `Undo ${nameOf(event)}`, onclick: undo }, "Undo"));
}

function refresh() {
  const { userId, ratings, events } = view.person;
  byId("who").textContent = userId === null ? "A visitor" : `User ${userId}`;
  byId("who-note").textContent = userId === null ? "A visitor’s ratings are not stored." : "Ratings made here are stored for this user.";
  byId("rated-title").textContent = count(ratings.size, "rating");
  const best = [...ratings.values()].sort((a, b) => b.rating - a.rating);
  const more = best.length > RATINGS_LISTED && element("li", {}, note("Search for an item to see the others."));
  fill(byId("rated"), best.slice(0, RATINGS_LISTED).map(toRate), more);
  byId("events-title").textContent = count(events.length, "event");
  byId("events").parentElement.hidden = !events.length;
  fill(byId("events"), events.slice(0, RATINGS_LISTED).map(toUndo));
  return Promise.all([refreshResults(), refreshSearch(), byId("detail").open && refreshDetail()]);
}

async function rate(item, rating) {
  await view.person.rate(item, rating);
  await refresh();
}

async function dismiss(item) {
  await view.person.dismiss(item);
  await refresh();
}

async function openItem(item) {
  opened = item;
  await refreshDetail();
  byId("detail-title").textContent = nameOf(opened);
  if (!byId("detail").open) byId("detail").showModal();
  byId("detail").querySelector("button").focus();
}

async function followAddress() {
  const userId = new URLSearchParams(location.hash.slice(1)).get("user");
  byId("user").value = userId ?? "";
  try {
    view.person = userId ? await Person.load(userId) : new Person();
  } finally {
    await refresh();
  }
}

function goTo(userId) {
  history.pushState(null, "", userId ? `#${new URLSearchParams({ user: userId })}` : location.pathname);
  return followAddress();
}

async function goToRandomUser() {
  const { total } = await call("GET", "users", { query: { limit: 1 } });
  const { users } = await call("GET", "users", { query: { limit: 1, offset: Math.floor(Math.random() * Math.min(total, 10000)) } });
  await goTo(users[0]?.user_id);
}

// Of a few users with a middling number of ratings, the one with the most interests to show.
async function goToSampleUser() {
  const { users } = await call("GET", "users");
  const distance = (user) => Math.abs(Math.log((user.rating_count + user.event_count) / SAMPLE_RATINGS));
  const tried = users.sort((a, b) => distance(a) - distance(b)).slice(0, 5);
  const likes = await Promise.all(tried.map(async ({ user_id }) => {
    const query = { polarity: "positive", influences: 0 };
    const { rated, discovered } = await call("GET", `users/${encodeURIComponent(user_id)}/interest-centers`, { query });
    return rated.length + discovered.length;
  }));
  await goTo(tried[likes.indexOf(Math.max(...likes))]?.user_id);
}

async function suggestUsers() {
  const { users } = await call("GET", "users");
  fill(byId("users"), users.map((user) => element("option", { value: user.user_id }, user.rating_count ? count(user.rating_count, "rating") : count(user.event_count, "event"))));
}

// Returns whether there is a new graph.
async function pollGraph() {
  const before = graph?.version;
  graph = await call("GET", "graph");
  view.scale = graph.scale;
  view.hasRatings = graph.ratings > 0 || !graph.events;
  showGraph(graph);
  showNextStep();
  byId("scale-low").textContent = graph.scale.low;
  byId("scale-high").textContent = graph.scale.high;
  clearTimeout(pollTimer);
  if (isRebuilding(graph) || graph.pending_changes) pollTimer = setTimeout(keepPolling, isRebuilding(graph) ? 300 : 2000);
  return graph.version !== before;
}

async function keepPolling() {
  try {
    if (await pollGraph()) await refresh();
  } catch (error) {
    if (error.status !== 401) pollTimer = setTimeout(keepPolling, 5000);
  }
}

function showNextStep() {
  const built = graph.ratings + graph.events > 0;
  const empty = !built && !graph.pending_changes;
  const [title, text, action] = empty
    ? ["There are no ratings yet", "Import a file with a user, an item and a rating in each row, here or with “sfr import ratings FILE”. To look around first, “sfr demo” serves real movie ratings.", "Import a file"]
    : ["The graph is not built yet", "Until it is, every answer is a baseline. A running worker builds it a few seconds after ratings change.", "See the rebuild"];
  byId("next-step").hidden = built;
  byId("explorer").hidden = empty;
  byId("next-step-title").textContent = title;
  byId("next-step-text").textContent = text;
  byId("next-step-action").textContent = action;
}

byId("pick-user").onsubmit = reporting((event) => {
  event.preventDefault();
  return goTo(byId("user").value.trim());
});
byId("user").addEventListener("focus", reporting(suggestUsers), { once: true });
byId("random-user").onclick = reporting(goToRandomUser);
byId("be-visitor").onclick = reporting(() => goTo(null));
byId("search").oninput = reporting(refreshSearch);
byId("open-data").onclick = byId("next-step-action").onclick = () => {
  byId("data").showModal();
  keepPolling();
};
window.onhashchange = reporting(followAddress);
new ResizeObserver(() => drawEdges(byId("map"))).observe(byId("map"));
setUpData(reporting(() => pollGraph().then(refresh)));
reporting(() => pollGraph().then(followAddress))();
