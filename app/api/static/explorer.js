// The explorer page: which view and which user the address names, and what the data has.

import { reporting } from "./actions.js";
import { call } from "./api.js";
import * as catalog from "./catalog.js";
import { isRebuilding, setUpData, showCatalogSize, showGraph } from "./data.js";
import { closeDialog } from "./dialog.js";
import { byId, count, element, fill } from "./dom.js";
import { keepFocus } from "./focus.js";
import { refreshGroup } from "./group.js";
import { drawEdges } from "./map.js";
import { forgetChanges, picked, refreshPerson, showPerson, unstoredPeople, view } from "./people.js";
import { isShelfEdited, refreshShelves } from "./shelves.js";
import { WORDS } from "./widgets.js";

const SAMPLE_RATINGS = 150;
// With fewer events for each rating, they are a few dismissals, and the data is one of ratings.
const MIN_EVENTS = 0.01;
let graph, pollTimer;

const OTHER_VIEWS = ["group", "catalog", "shelves"];
const address = () => new URLSearchParams(location.hash.slice(1));
const currentView = () => OTHER_VIEWS.find((name) => address().has(name)) ?? "people";
const isEmpty = () => !(graph.ratings + graph.events + graph.pending_changes);

// A visit to another view leaves the person, and what was tried on them, as they are.
function refresh() {
  if (currentView() === "catalog") return catalog.refreshCatalog();
  if (currentView() === "shelves") return refreshShelves();
  if (currentView() === "group") return refreshGroup();
  const userId = address().get("user") || null;
  return userId === picked.userId ? refreshPerson() : showPerson(userId);
}

async function followAddress(event) {
  closeDialog();
  if (!graph) await connect();
  if (!graph) return;
  showView();
  // A link to a user may be far down the page, or in another view.
  const isAnotherUser = address().has("user") && address().get("user") !== picked.userId;
  if (event?.type === "hashchange" && isAnotherUser) byId("who").focus();
  await refresh();
}

// No view can be shown before the service has said what its data has. It may want a key, or be down.
async function connect() {
  try {
    await pollGraph();
  } catch (error) {
    const retry = reporting(followAddress);
    if (error.status === 401) offerStep("This service needs an API key", "The page has nothing to show without one.", "Enter a key", retry);
    else offerStep("The service is not ready", error.message, "Try again", retry);
  }
}

function showView() {
  const current = currentView();
  byId("explorer").hidden = current !== "people" || isEmpty();
  byId("skip").hidden = byId("explorer").hidden;
  byId("group").hidden = current !== "group";
  byId("catalog").hidden = current !== "catalog";
  byId("merchandising").hidden = current !== "shelves";
  for (const name of ["people", ...OTHER_VIEWS]) byId(`to-${name}`).ariaCurrent = name === current ? "page" : null;
  // Each link leads back to the user or the group that was last shown.
  byId(`to-${current}`).href = location.href.split("#")[0] + (location.hash || "#");
}

function goTo(userId) {
  history.pushState(null, "", userId ? `#${new URLSearchParams({ user: userId })}` : location.pathname);
  showView();
  return showPerson(userId || null);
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

// `event_count` counts the repeats of one item and kind once.
const activityOf = (user) => (user.rating_count ? count(user.rating_count, "rating") : `at least ${count(user.event_count, "event")}`);

async function suggestUsers() {
  const { users } = await call("GET", "users");
  fill(byId("users"), users.map((user) => element("option", { value: user.user_id }, activityOf(user))));
}

// Stars where there are ratings, and a shop's buttons where there are events and no stars, or prices.
async function adaptToData({ ratings, events }) {
  const { items } = await call("GET", "items", { query: { limit: 1 } });
  view.hasRatings = catalog.view.hasRatings = ratings > 0 || !events;
  view.hasEvents = events > MIN_EVENTS * ratings;
  view.words = catalog.view.words = !view.hasRatings || items.some((item) => "price" in item.attributes) ? WORDS.shop : WORDS.other;
  document.body.classList.toggle("without-stars", !view.hasRatings);
  document.body.classList.toggle("with-events", view.hasEvents);
}

// Returns whether there is a new graph.
async function pollGraph() {
  const before = graph?.version;
  const latest = await call("GET", "graph");
  if (latest.version !== before) await adaptToData(latest);
  graph = latest;
  view.scale = catalog.view.scale = graph.scale;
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
  const [title, text, action] = isEmpty()
    ? ["There are no ratings or events yet", "Import a file with a user, an item and a rating or an event in each row, here or with “sfr import”. To look around first, “sfr demo” serves real movie ratings.", "Import a file"]
    : ["The graph is not built yet", "Until it is, every answer is a baseline. A running worker builds it a few seconds after ratings change.", "See the rebuild"];
  offerStep(title, text, action, reporting(openData));
  byId("next-step").hidden = built;
  showView();
}

function offerStep(title, text, action, onclick) {
  byId("next-step").hidden = false;
  byId("next-step-title").textContent = title;
  byId("next-step-text").textContent = text;
  byId("next-step-action").textContent = action;
  byId("next-step-action").onclick = onclick;
}

function openData() {
  byId("data").showModal();
  keepPolling();
  return showCatalogSize();
}

byId("pick-user").onsubmit = reporting((event) => {
  event.preventDefault();
  return goTo(byId("user").value.trim());
});
for (const id of ["user", "member"]) byId(id).addEventListener("focus", reporting(suggestUsers), { once: true });
byId("random-user").onclick = reporting(goToRandomUser);
byId("be-visitor").onclick = reporting(() => {
  forgetChanges(null);
  return goTo(null);
});
view.showSample = reporting(goToSampleUser);
catalog.view.refresh = refresh;
view.inspect = reporting(async (item) => {
  history.pushState(null, "", `${location.pathname}#catalog`);
  await Promise.all([followAddress(), catalog.view.open(item)]);
});
byId("open-data").onclick = reporting(openData);
for (const name of OTHER_VIEWS) byId(`to-${name}`).href = `${location.pathname}#${name}`;
window.onhashchange = reporting(followAddress);
window.addEventListener("beforeunload", (event) => {
  if (unstoredPeople().length || isShelfEdited()) event.preventDefault();
});
keepFocus();
new ResizeObserver(() => drawEdges(byId("map"))).observe(byId("map"));
setUpData(reporting(() => Promise.all([pollGraph().then(refresh), showCatalogSize()])));
reporting(followAddress)();
