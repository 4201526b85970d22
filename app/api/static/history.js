// A person's own ratings and events, each as a list with pages and a filter.

import { byId, count, element, fill, nameOf, note } from "./dom.js";
import { itemLink, ratingButtons } from "./widgets.js";

const PAGE = 50;
// For each person, the rated items by id, in the order in which they are listed.
const listedRatings = new WeakMap();
let shownPerson;

const simplified = (text) => text.normalize("NFKD").toLowerCase().replace(/[^\p{L}\p{N}\s]/gu, "");

// Returns a function that shows some rows in the list with this id. With `isNew`, it clears the filter and goes to the first page.
function pagedList(id) {
  const [filter, previous, next, range] = ["filter", "previous", "next", "range"].map((part) => byId(`${id}-${part}`));
  let rows = [], toElement, start = 0;

  function draw() {
    const words = simplified(filter.value).split(/\s+/).filter(Boolean);
    const found = rows.filter((row) => words.every((word) => simplified(`${row.item_id} ${row.title ?? ""}`).includes(word)));
    start = Math.max(0, Math.min(start, PAGE * (Math.ceil(found.length / PAGE) - 1)));
    const page = found.slice(start, start + PAGE);
    fill(byId(id), page.length ? page.map(toElement) : element("li", {}, note(rows.length ? "None has these words." : "None yet.")));
    range.textContent = `${start + 1}–${start + page.length} of ${found.length.toLocaleString("en")}`;
    range.parentElement.hidden = found.length <= PAGE;
    previous.disabled = start === 0;
    next.disabled = start + PAGE >= found.length;
  }

  function turnTo(place) {
    start = place;
    draw();
    byId(id).scrollTop = 0;
  }

  filter.oninput = () => turnTo(0);
  previous.onclick = () => turnTo(start - PAGE);
  next.onclick = () => turnTo(start + PAGE);
  return (newRows, newToElement, isNew) => {
    rows = newRows;
    toElement = newToElement;
    if (!isNew) return draw();
    filter.value = "";
    turnTo(0);
  };
}

const showRatings = pagedList("rated");
const showEvents = pagedList("events");

// The ratings are sorted once, highest first, so that no row moves under the pointer. A new rating comes first,
// and an item whose rating is removed keeps its row.
function ratedItems(person) {
  const listed = listedRatings.get(person) ?? new Map();
  const added = [...person.ratings].filter(([id]) => !listed.has(id)).sort(([, a], [, b]) => b.rating - a.rating);
  listedRatings.set(person, new Map([...added, ...listed]));
  return [...listedRatings.get(person).values()];
}

function eventRow(view, event) {
  const day = event.timestamp === null ? "" : `, ${new Date(1000 * event.timestamp).toISOString().slice(0, 10)}`;
  return element("li", {},
    element("div", {}, itemLink(view, event), note(view.words.done[event.kind] + day)),
    element("button", { type: "button", "aria-label": `Undo ${nameOf(event)}`, onclick: () => view.remove(event) }, "Undo"));
}

export function showHistory(view) {
  const { person } = view;
  const isNew = person !== shownPerson;
  shownPerson = person;
  byId("rated-title").textContent = count(person.ratings.size, "rating");
  byId("rated").parentElement.hidden = !view.hasRatings;
  showRatings(ratedItems(person), (item) => element("li", {}, itemLink(view, item), ratingButtons(view, item)), isNew);
  byId("events-title").textContent = count(person.events.length, "event");
  byId("events").parentElement.hidden = !person.events.length;
  showEvents(person.events, (event) => eventRow(view, event), isNew);
}
